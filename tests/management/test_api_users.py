"""/admin/v1/users."""

from types import SimpleNamespace

import pytest

from tests.support import aws
from tests.support.apps import assert_refused, granted
from tests.support.authenticator import Authenticator
from tests.support.browser import Browser, Page
from tests.support.configuration import PASSWORD
from tests.support.operators import assert_problem
from tests.support.people import DANA, MAIL, NEW_PASSWORD, Person, is_account, link_in


def names(users):
    return sorted(user["username"] for user in users)


def test_a_new_user_signs_in_and_is_shown_without_a_hash(server, api):
    fields = {"email": DANA, "password": PASSWORD, "attributes": {"groups": ["staff"]}}
    response = api("POST", "/users", fields)
    user = response.json()
    assert (response.status_code, user["username"], user["has_password"]) == (201, DANA, True)
    assert response.headers["Location"] == f"{server.issuer}/admin/v1/users/{user['sub']}"
    again = api("GET", f"/users/{user['sub']}")
    assert (again.json(), again.headers["ETag"]) == (user, response.headers["ETag"])
    assert "argon" not in again.text + api("GET", "/users").text
    assert is_account(Person(server).sign_in())


def test_an_invitation_is_mailed_and_not_shown(server, api):
    assert_problem(api("POST", "/users", {"email": DANA, "invite": True}), 400, "settings.mail")
    assert api.all("/users", email=DANA) == []
    server.settings(**MAIL)
    response = api("POST", "/users", {"email": DANA, "invite": True})
    assert "set-password" not in response.text
    browser = Browser(server.http())
    browser.submit(browser.open(link_in(server.mail()[-1])), new_password=NEW_PASSWORD)
    assert api.all("/users", email=DANA)[0]["email_verified"]


def test_a_list_that_dynamodb_keeps_handing_back_is_an_outage_in_time(server, api, monkeypatch):
    def hand_back(call, deliver):
        return aws.reply({"Responses": {}, "UnprocessedKeys": call.arguments["RequestItems"]})

    waits = []
    monkeypatch.setattr("grantline.store.bulk.time", SimpleNamespace(sleep=waits.append))
    server.wire.always("BatchGetItem", "user#", hand_back)
    assert_problem(api("GET", "/users"), 503, "throttling")
    assert 1 < sum(waits) < 2


def test_an_invitation_that_cannot_be_queued_is_an_outage_that_names_the_user(server, api):
    server.settings(**MAIL)
    server.wire.always("SendMessage", "", aws.time_out)
    response = api("POST", "/users", {"email": DANA, "invite": True})
    assert_problem(response, 503, api.path_of(DANA).removeprefix("/users/"))


@pytest.mark.parametrize(
    ("body", "status", "detail"),
    [
        ({"username": "ALICE"}, 409, "is taken"),
        ({}, 400, "Give a username"),
        ({"username": "d", "emial": DANA}, 400, "unknown field `emial`"),
        ({"username": "d", "password_hash": "x"}, 400, "unknown field"),
        ({"username": "d", "email": "no address"}, 400, "not an e-mail address"),
        ({"username": "d", "email_verified": "yes"}, 400, "Expected `bool`"),
        ({"username": "d", "password": "1234567890"}, 400, "common"),
        ({"username": "d\0x"}, 400, "control character"),
        ({"username": "d", "attributes": {"a": "x" * 3000}}, 400, "2048 bytes"),
        ({"username": "d", "name": "x" * 70_000}, 413, "larger than"),
        ([], 400, "not a JSON object"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(server, api, body, status, detail):
    before = server.snapshot()
    assert_problem(api("POST", "/users", body), status, detail)
    assert server.snapshot() == before


@pytest.mark.parametrize(
    ("query", "detail"),
    [
        ({"mail": DANA}, "unknown field `mail`"),
        ({"email": ""}, "is empty"),
        ({"search": " "}, "is empty"),
        ({"email": DANA, "search": "d"}, "Give one of"),
        ({"email": [DANA, DANA]}, "repeated"),
        ({"limit": 101}, "<= 100"),
        ({"cursor": "???"}, "not one that a page gave"),
    ],
)
def test_a_filter_that_cannot_be_read_does_not_list_everybody(api, query, detail):
    assert_problem(api("GET", "/users", **query), 400, detail)


def test_pages_have_everybody_once_and_each_costs_the_same(server, api):
    made = [f"user{n}" for n in range(9)]
    for username in made:
        api.create(username, email="shared@example.com")
    assert names(api.all("/users", limit=2)) == ["alice", "bob", *made]
    assert names(api.all("/users", limit=2, email="SHARED@example.com")) == made
    assert names(api.all("/users", limit=4, search="SER")) == made
    server.wire.reset()
    assert len(api.ok("GET", "/users", limit=5)["items"]) == 5
    listing = [c.operation for c in server.wire.calls if c.pk.startswith("user")]
    assert listing == ["Query", "BatchGetItem"]


def test_a_look_up_finds_its_user_alone(server, api):
    api.create("dana", email=DANA, given_name="Dana", family_name="Ørsted")
    api.create("other", email="dana@example.org.uk")
    for query in ({"email": DANA.upper()}, {"username": " DANA"}, {"search": "dana ørs"}):
        assert names(api.all("/users", **query)) == ["dana"]
    for query in ({"email": "dana"}, {"username": DANA}, {"search": "#pk = :x"}):
        assert api.all("/users", **query) == []


def test_a_verified_address_is_found_while_the_index_lags(server, api):
    server.wire.always("Query", "users", aws.lagging())
    assert api.all("/users", email=DANA) == []
    api.create(email=DANA, email_verified=True)
    assert names(api.all("/users", email=DANA)) == ["dana"]


def test_apply_lists_what_an_earlier_release_wrote(server, api):
    for item in server.items("RegistryTable"):
        server.put_item("RegistryTable", {k: v for k, v in item.items() if "listed_" not in k})
    assert api.all("/users") == []
    server.apply()
    assert names(api.all("/users", search="example")) == ["alice"]
    assert len(api.all("/clients")) == len(server.config["clients"])


def test_a_patch_merges(api):
    first = {"email": DANA, "email_verified": True, "nickname": "D", "address": {"country": "DK"}}
    path = api.create(**first, attributes={"a": "1", "b": "2"})
    patch = {"username": "dee", "nickname": None, "email": "dee@example.org"}
    patch |= {"attributes": {"a": None, "c": ["3"]}, "address": {"locality": "Aarhus"}}
    expected = patch | {
        "email_verified": False,
        "attributes": {"b": "2", "c": ["3"]},
        "address": {"country": "DK", "locality": "Aarhus"},
    }
    assert expected.items() <= api.ok("PATCH", path, patch).items()
    assert [len(api.all("/users", username=name)) for name in ("dana", "dee")] == [0, 1]
    assert_problem(api("PATCH", path, {"username": "bob", "name": "Bob"}), 409, "is taken")
    assert api.ok("GET", path)["name"] is None


@pytest.mark.parametrize(("method", "write"), [("PATCH", "PutItem"), ("DELETE", "DeleteItem")])
def test_if_match_holds_even_against_a_change_in_mid_request(server, api, method, write):
    path, body = api.create(), {"name": "Mine"} if method == "PATCH" else None
    old = {"If-Match": api("GET", path).headers["ETag"]}
    server.wire.overtake(
        write, "user#", lambda: server.command("user", "set", "dana", "--name", "Theirs")
    )
    for _ in range(2):
        assert api(method, path, body, headers=old).status_code == 412
    current = api("GET", path)
    assert current.json()["name"] == "Theirs"
    assert api(method, path, body, headers={"If-Match": current.headers["ETag"]}).is_success


def test_deleting_frees_the_name(api):
    path = api.create()
    assert api("DELETE", path).status_code == 204
    assert_problem(api("GET", path), 404, "no user")
    assert api.create() != path


def test_what_the_file_describes_is_read_only(server, api):
    path = api.path_of("alice")
    for method, body in [("PATCH", {"name": "A"}), ("PATCH", {"disabled": True}), ("DELETE", None)]:
        assert_problem(api(method, path, body), 409, "configuration file")
    assert api.ok("POST", f"{path}/disable")["disabled"]
    server.apply()
    assert api.ok("GET", path)["disabled"]
    assert not api.ok("POST", f"{path}/enable")["disabled"]
    server.change("users", "alice", disabled=True)
    api.ok("POST", f"{path}/disable")
    assert_problem(api("POST", f"{path}/enable"), 409, "configuration file disables")


def test_nothing_lets_a_caller_in_as_an_administrator(server, api):
    path = api.create(password=PASSWORD)
    server.settings(administrators=[path.removeprefix("/users/")], **MAIL)
    for method, rest, body in [
        ("PATCH", "", {"email": DANA, "email_verified": True}),
        ("POST", "/link", {"reset": True}),
        ("POST", "/link", {"invite": True}),
        ("POST", "/unlock", None),
        ("POST", "/enable", None),
        ("DELETE", "", None),
    ]:
        assert_problem(api(method, path + rest, body), 403, "is an administrator")
    assert api.ok("POST", f"{path}/disable")["administrator"]


def test_a_name_that_an_administrator_had_gives_nothing(server, api):
    server.settings(administrators=["bob"])
    server.command("user", "delete", "bob")
    assert not api.ok("GET", api.create("bob"))["administrator"]


@pytest.mark.parametrize("how", [("PATCH", "", {"disabled": True}), ("DELETE", "/sessions", None)])
def test_disabling_and_signing_out_end_everything(server, api, spa, how):
    path = api.create(password=PASSWORD)
    spa.browser.account("dana")
    tokens = spa.tokens()
    api.ok(how[0], path + how[1], how[2])
    assert_refused(spa.refresh(tokens), 400, "invalid_grant", "ended")
    assert [api.ok("GET", f"{path}/{what}")["items"] for what in ("sessions", "grants")] == [[], []]


def test_one_session_or_grant_can_be_ended(server, api, spa, web):
    path, tokens, kept = api.path_of("alice"), spa.tokens(), web.tokens()
    grant = next(g for g in api.ok("GET", f"{path}/grants")["items"] if g["client_id"] == "spa")
    assert len(api.ok("GET", f"{path}/sessions")["items"]) == 2
    for what, name in [("grants", grant["id"]), ("sessions", grant["session_id"])]:
        assert_problem(api("DELETE", f"{api.path_of('bob')}/{what}/{name}"), 404, "no such")
        api.ok("DELETE", f"{path}/{what}/{name}")
    assert spa.refresh(tokens).status_code == 400
    granted(web.refresh(kept))
    assert [is_account(app.browser.open("/account")) for app in (spa, web)] == [False, True]


def test_an_empty_session_id_does_not_end_them_all(api, spa):
    tokens = spa.tokens()
    assert api("DELETE", f"{api.path_of('alice')}/sessions/").status_code == 404
    granted(spa.refresh(tokens))


def test_factors_are_listed_without_their_secrets_and_removed(server, api):
    server.settings(**MAIL)
    dana, device = Person(server), Authenticator()
    page = dana.prove("/sign-up")
    page = dana.browser.submit(page, passkey=device.create(page))
    dana.browser.enrol(dana.browser.submit(page, action="add_factor"), server.now())
    path, _ = f"{api.path_of(DANA)}/factors", server.mail()
    factors = api.ok("GET", path)["items"]
    assert [factor["type"] for factor in factors] == ["totp", "passkey"]
    assert {*factors[0]} == {"id", "type", "name", "added_at", "used_at"}
    for factor in factors:
        api.ok("DELETE", f"{path}/{factor['id']}")
    assert (api.ok("GET", path)["items"], len(server.mail())) == ([], 2)
    assert_problem(api("DELETE", f"{path}/totp"), 404, "no such factor")


def test_unlocking_lifts_a_lockout_at_any_address(server, api):
    browser = Browser(server.http("198.51.100.7"))
    page = browser.open("/account")
    for _ in range(8):
        browser.sign_in(page, password="wrong")
    assert browser.sign_in(page).status_code == 429
    api.ok("POST", f"{api.path_of('alice')}/unlock")
    assert is_account(browser.sign_in(page))


def test_the_command_unlocks_a_second_factor_too(server):
    own = Browser(server.http())
    totp, *_ = own.enrol(own.submit(own.account(), action="add_factor"), server.now())
    server.wait(30)
    browser = Browser(server.http())
    page = browser.account()
    for _ in range(6):
        browser.submit(page, code="000000")
    assert browser.submit(page, code=totp.at(server.now())).status_code == 429
    server.command("user", "unlock", "alice")
    assert is_account(browser.submit(page, code=totp.at(server.now())))


def test_a_link_sets_a_password(server, api):
    link = api.ok("POST", f"{api.create()}/link", {"seconds": 60, "reset": True})
    browser = Browser(server.http())
    assert link["expires_at"] == server.now() + 60
    assert "is set" in Page(browser.submit(browser.open(link["link"]), new_password=PASSWORD)).text


def test_an_imported_id_may_have_any_character(server, api, tmp_path):
    (tmp_path / "users.csv").write_text("id,username\nauth0|a/b c,kept\n")
    server.command("user", "import", tmp_path / "users.csv", "--keep-ids")
    assert api.ok("GET", "/users/auth0%7Ca%2Fb%20c")["username"] == "kept"
    assert api.ok("POST", "/users/auth0%7Ca%2Fb%20c/disable")["disabled"]


@pytest.mark.parametrize(
    ("address", "settings", "detail"),
    [
        (None, {}, "an e-mail address that mail can be sent to"),
        ("dana@example..org", {}, "an e-mail address that mail can be sent to"),
        (DANA, {"local_passwords": False}, "local_passwords is off"),
    ],
)
def test_an_invitation_that_could_not_be_used_makes_no_user(server, api, address, settings, detail):
    provider = {"preset": "google", "client_id": "a", "client_secret": "b"}
    server.config["identity_providers"] = [provider]
    server.settings(mail=MAIL["mail"], **settings)
    body = {"username": "dana", "invite": True} | ({"email": address} if address else {})
    assert_problem(api("POST", "/users", body), 400, detail)
    assert (server.users.find_by_username("dana"), server.mail()) == (None, [])
