import json

import pytest

from grantline.remote import addresses
from tests.support.apps import App, assert_refused, bearer, granted
from tests.support.browser import Page
from tests.support.configuration import PASSWORD, SECRET


def test_a_new_client_works_with_the_secret_that_is_printed_once(server):
    made = server.command("client", "create", "cron", "--scope", "read", "--json")
    granted(App(server, "cron").client_credentials(client_secret=made["client_secret"]))
    shown = server.command("client", "show", "cron").stdout
    assert "client_credentials" in shown
    assert made["client_secret"] not in shown + str(server.items("RegistryTable"))
    assert "hash" not in shown


def test_a_secret_is_rotated_with_an_overlap(server, backend):
    new = server.command("client", "rotate-secret", "backend", "--overlap", 100, "--json")

    def statuses():
        secrets = (SECRET, new["client_secret"])
        return [backend.client_credentials(client_secret=s).status_code for s in secrets]

    server.wait(99)
    assert statuses() == [200, 200]
    server.wait(1)
    assert statuses() == [401, 200]


@pytest.mark.parametrize("who", [("client", "spa"), ("user", "alice")])
def test_disabling_ends_grants_and_enabling_brings_none_back(server, spa, who):
    tokens = spa.tokens()
    server.command(who[0], "disable", who[1])
    assert server.command(who[0], "show", who[1], "--json")["disabled"]
    assert spa.refresh(tokens).status_code in (400, 401)
    server.command(who[0], "enable", who[1])
    assert spa.refresh(tokens).json()["error"] == "invalid_grant"
    granted(spa.refresh(spa.tokens()))


def test_a_new_user_is_invited_by_a_link_or_given_a_password(server, old):
    link = server.command("user", "create", "carol", "--attribute", "groups[]=a|b", "--json")[
        "link"
    ]
    old.browser.submit(old.browser.open(link), new_password=PASSWORD)
    server.command("user", "create", "dana", "--password-stdin", stdin=PASSWORD + "\n")
    granted(old.password("carol")), granted(old.password("dana"))
    carol = server.command("user", "set", "carol", "--email", "c@example.com", "--json")
    assert (carol["email"], carol["attributes"]) == ("c@example.com", {"groups": ["a", "b"]})
    server.command("user", "delete", carol["sub"])
    assert old.password("carol").status_code == 400


def test_standard_claims_are_set_kept_and_removed(server):
    def change(*flags):
        return server.command("user", "set", "carol", *flags, "--json")

    flags = "--given-name Carol --locale en-GB --phone-number +1555 --phone-number-verified"
    server.command("user", "create", "carol", *flags.split(), "--address", "locality=Leeds")
    carol = change("--locale", "", "--address", "postal-code=LS1", "--phone-number", "+1555")
    assert carol in server.command("user", "list", "--json")
    assert (carol["given_name"], carol["locale"]) == ("Carol", None)
    assert carol["address"] == {"locality": "Leeds", "postal_code": "LS1"}
    assert carol["phone_number_verified"]
    carol = change("--phone-number", "+1556", "--address", "")
    assert (carol["phone_number_verified"], carol["address"]) == (False, None)


def test_the_file_gives_and_takes_standard_claims(server):
    claims = {"family_name": "Liddell", "address": {"locality": "Oxford"}}
    server.change("users", "alice", **claims)
    assert server.command("user", "show", "alice", "--json").items() >= claims.items()
    server.change("users", "alice", address=None)
    assert server.command("user", "show", "alice", "--json")["address"] is None


@pytest.mark.parametrize(("given", "seconds"), [("90", 90), ("2h", 7200), ("30 days", 2592000)])
def test_a_link_works_for_a_duration(server, given, seconds):
    link = server.command("user", "link", "alice", "--seconds", given, "--json")
    assert link["expires_at"] == int(server.now()) + seconds


def test_a_link_cannot_work_for_more_than_30_days(server):
    result = server.run("user", "link", "alice", "--seconds", "5w")
    assert (result.returncode, result.stdout) == (2, "")
    assert "from 1 second to 30 days" in result.stderr


def test_a_stolen_password_is_ended_and_the_file_does_not_bring_it_back(server, old):
    tokens = granted(old.password())
    link = server.command("user", "link", "alice", "--reset", "--json")["link"]
    server.apply()
    assert old.password().status_code == old.refresh(tokens).status_code == 400
    old.browser.submit(old.browser.open(link), new_password="a brand new password")
    granted(old.password("alice", "a brand new password"))


def test_a_lost_second_factor_can_be_reset(server, spa, old):
    spa.browser.enrol(spa.browser.submit(spa.browser.account(), action="add_factor"), server.now())
    server.command("user", "reset-totp", "alice")
    assert Page(spa.authorize()).action == "/sign-in"
    granted(old.password())


@pytest.mark.parametrize(
    ("arguments", "left"),
    [
        (["--user", "alice"], [False, False, True]),
        (["--client", "spa"], [False, True, False]),
        (["--user", "alice", "--client", "spa"], [False, True, True]),
        ([], [False, True, True]),
    ],
)
def test_grants_are_revoked_by_user_by_client_or_one_by_one(server, spa, web, arguments, left):
    bobs = App(server, "spa")
    bobs.browser.account("bob")
    held = [(app, app.tokens()) for app in (spa, web, bobs)]
    ids = [app.claims(tokens)["grant_id"] for app, tokens in held]
    selected = server.command("grant", "list", *arguments, "--json")
    assert len(selected) == (left.count(False) if arguments else 3)
    server.command("grant", "revoke", *(arguments or ids[:1]))
    assert [server.command("grant", "show", each, "--json")["active"] for each in ids] == left
    assert len(server.command("grant", "list", "--json")) == sum(left)
    assert [app.refresh(tokens).status_code == 200 for app, tokens in held] == left


def test_lists_follow_every_page(server, spa):
    spa.tokens(), spa.tokens()

    def in_small_pages(call, deliver):
        return server.wire.deliver(call.target, json.dumps(call.arguments | {"Limit": 1}))

    server.wire.always("Scan", "", in_small_pages)
    counts = [len(server.command(what, "list", "--json")) for what in ("client", "user", "grant")]
    assert counts == [len(server.config["clients"]), 2, 2]


def test_a_plan_scans_the_registry_once(server, apply):
    apply("--dry-run")
    assert [call.operation for call in server.wire.calls].count("Scan") == 1


def test_a_strangers_name_cannot_drive_the_terminal(server):
    server.command("user", "create", "eve", "--name", "Eve\x1b[2J")
    assert "Eve\\x1b[2J" in server.command("user", "show", "eve").stdout


def test_a_client_that_registered_itself_can_be_disabled(server):
    server.settings(registration="open", registration_scopes=["read"])
    made = server.http().post("/register", json={"redirect_uris": ["https://a.example/"]}).json()
    assert made["client_id"] in server.command("client", "list").stdout
    server.command("client", "disable", made["client_id"])
    response = App(server, made["client_id"]).push(client_secret=made["client_secret"])
    assert_refused(response, 401, "invalid_client", "unknown")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("client create backend --scope read", "is taken"),
        ("client create a --scope nothing", "which no resource defines"),
        ("client create a --public --redirect-uri http://a.example/", "must use https"),
        ("client create a --grant-type magic", "--grant-type cannot be 'magic'"),
        ("client rotate-secret spa", "does not authenticate with a secret"),
        ("client show nobody", "There is no client 'nobody'"),
        ("user show \udcff", "is not valid UTF-8"),
        ("user create ALICE", "is taken"),
        ("user create a --password-stdin", "at least 10 characters"),
        ("user create a --attribute x", "takes NAME=VALUE"),
        ("user create a --attribute =x", "takes NAME=VALUE"),
        ("user create a --address locality", "takes PART=VALUE"),
        ("user create a --address town=Oslo", "takes PART=VALUE"),
        ("user create a --picture javascript:a()", "picture must be an http or https URL"),
        ("user create a --birthdate 1/2/1990", "as YYYY-MM-DD"),
        ("user create a --address Oslo", "The parts are formatted, street_address"),
        ("user set alice --name A", "comes from the configuration file"),
        ("user disable nobody", "There is no user 'nobody'"),
        ("grant revoke", "Give a grant's id"),
        ("grant revoke --client nobody", "There is no client"),
        ("grant list --client nobody", "There is no client"),
        ("grant show -x", "There is no grant '-x'"),
        ("key list --stack a --port 1", "not both"),
        ("restore missing.jsonl", "missing.jsonl: No such file"),
        ("user import missing.csv", "missing.csv: No such file"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(server, line, message):
    before = server.snapshot()
    result = server.run(*line.split())
    assert (result.returncode, result.stdout) == (1, "")
    assert message in result.stderr
    assert server.snapshot() == before


def test_a_client_cannot_outrun_being_disabled_by_updating_itself(server):
    server.settings(registration="open", registration_scopes=["read"])
    metadata = {"redirect_uris": ["https://a.example/"]}
    made = server.http().post("/register", json=metadata).json()
    server.wire.overtake(
        "PutItem", "registered#", lambda: server.command("client", "disable", made["client_id"])
    )
    response = server.http().put(
        made["registration_client_uri"],
        json=metadata | {"client_id": made["client_id"], "client_name": "New"},
        headers=bearer(made["registration_access_token"]),
    )
    assert response.status_code == 401
    assert server.command("client", "show", made["client_id"], "--json")["disabled"]


def test_a_metadata_documents_url_is_blocked_in_the_file(server, monkeypatch):
    url = "https://app.example/client.json"
    monkeypatch.setattr(addresses, "resolve", lambda host: pytest.fail("it was looked up"))
    assert "list it in the file as disabled" in server.run("client", "disable", url).stderr
    server.config["settings"]["client_id_documents"] = True
    server.change("clients", url, disabled=True, token_endpoint_auth_method="none", grant_types=[])
    assert_refused(App(server, url).push(), 401, "invalid_client", "is unknown")
