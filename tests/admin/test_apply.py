import json

import pytest
from msgspec.structs import replace

from grantline.admin.refusal import Refusal
from grantline.protocol.records.user import Identity, Passkey
from grantline.store.users import identity_key, username_key
from tests.support import aws
from tests.support.apps import SecretApp, granted
from tests.support.configuration import PASSWORD, SECRET
from tests.support.keys import OMIT

CORP = {"issuer": "https://corp.example", "client_id": "a", "client_secret": SECRET}
AT_CORP = [{"provider": "corp", "subject": "7"}]


def writes(server):
    return [
        c
        for c in server.wire.calls
        if c.operation.startswith(("Put", "Update", "Delete", "BatchW"))
    ]


def test_it_shows_a_plan_and_a_second_run_writes_nothing(server, apply, backend):
    server.config["clients"][0] |= {"scope": "read", "client_secret": SECRET + "!"}
    server.config["users"].append({"username": "carol", "password": "carol's password"})
    plan = ["update client backend scope secret", "create user carol"]
    assert (apply("--dry-run"), writes(server)) == (plan, [])
    assert apply() == plan
    assert granted(backend.client_credentials(client_secret=SECRET + "!"))["scope"] == "read"
    server.wire.reset()
    assert (apply(), writes(server)) == ([], [])


def test_an_invalid_file_writes_nothing(server, tmp_path):
    server.config["clients"][0]["scope"] = "read"
    server.config["users"][-1]["pasword"] = "x"
    (tmp_path / "bad.json").write_text(json.dumps(server.config))
    result = server.run("apply", tmp_path / "bad.json")
    assert (result.returncode, server.wire.calls) == (1, [])
    assert "did you mean password?" in result.stderr


def test_it_deletes_only_with_prune_and_only_what_a_file_made(server, apply, backend):
    server.command("client", "create", "by-hand", "--scope", "read")
    server.command("user", "create", "dana")
    del server.config["clients"][1], server.config["users"][1], server.config["resources"][1]
    gone = ["resource https://photos.example.com/api", "client spa", "user bob"]
    assert apply() == [f"keep {what}" for what in gone]
    server.command("client", "show", "spa")
    assert apply("--prune") == [f"delete {what}" for what in reversed(gone)]
    assert server.run("client", "show", "spa").returncode == 1
    assert {user["username"] for user in server.command("user", "list", "--json")} == {
        "alice",
        "dana",
    }
    server.command("client", "show", "by-hand")


def test_a_password_that_is_changed_while_it_runs_is_not_reset(server, apply, old):
    page = old.browser.open(server.password_link("alice"))
    server.config["users"][0] |= {"password": "the operator's", "name": "Alice B"}
    server.wire.overtake(
        "PutItem", "user#", lambda: old.browser.submit(page, new_password="her own choice")
    )
    apply()
    granted(old.password("alice", "her own choice"))
    assert (apply(), server.command("user", "show", "alice", "--json")["name"]) == ([], "Alice B")


def test_it_undoes_no_answer_to_an_incident(server, apply, backend, old):
    server.command("client", "rotate-secret", "backend", "--overlap", 0)
    server.command("client", "disable", "web")
    server.command("user", "disable", "alice")
    assert apply() == []
    assert backend.client_credentials().status_code == 401
    assert SecretApp(server, "web").push().status_code == 401
    assert old.password().status_code == 400


def test_a_run_that_is_cut_off_is_finished_by_the_next(server, apply, tmp_path):
    server.config["users"].append({"username": "carol"})
    apply("--dry-run")
    server.wire.always("PutItem", "username#", aws.time_out)
    result = server.run("apply", tmp_path / "grantline.json")
    assert (result.returncode, "timeout" in result.stderr) == (1, True)
    server.wire.mend()
    apply()
    assert sorted(u["username"] for u in server.command("user", "list", "--json")) == [
        "alice",
        "bob",
        "carol",
    ]


@pytest.mark.parametrize("line", ["disable backend", "rotate-secret backend --overlap 0"])
def test_an_answer_to_an_incident_while_it_runs_is_not_undone(server, apply, backend, line):
    server.config["clients"][0]["scope"] = "read"
    server.wire.overtake("PutItem", "client#", lambda: server.command("client", *line.split()))
    apply()
    assert backend.client_credentials().status_code == 401
    assert server.command("client", "show", "backend", "--json")["scope"] == "read"


def test_a_read_that_lags_loses_no_shared_secret(server, apply):
    server.config["attesters"] += [{"name": name, "secret": SECRET + name} for name in "ab"]
    server.wire.always("GetSecretValue", "", aws.lagging())
    apply()
    server.wire.mend()
    assert server.target.secrets("Attester").all().items() >= {
        ("a", SECRET + "a"),
        ("b", SECRET + "b"),
    }
    del server.config["attesters"][1:]
    apply("--prune")  # Secrets outlast a test.


def test_a_user_whom_a_command_made_is_adopted_with_a_warning(server, apply, old, tmp_path):
    server.command("user", "create", "dana", "--password-stdin", stdin="her own password")
    server.config["users"].append({"username": "dana", "password": "the file's", "name": "D"})
    assert apply("--dry-run") == ["adopt user dana name origin"]
    warnings = server.command("apply", tmp_path / "grantline.json").stderr
    assert "A password that they chose or were imported with stays" in warnings
    granted(old.password("dana", "her own password"))
    assert apply() == []


def test_a_resource_whose_uri_has_changed_is_warned_of(server, apply, tmp_path):
    server.config["resources"][1]["resource"] = "https://new.example.com"
    apply("--dry-run")
    warning = "ambiguous: photos. If its URI changed, apply with --prune."
    assert warning in server.command("apply", tmp_path / "grantline.json").stderr
    assert apply("--prune") == ["delete resource https://photos.example.com/api"]


def test_bookkeeping_is_never_shown(server, apply):
    server.config["settings"] |= {"registration": "token", "registration_token": SECRET}
    server.config["settings"] |= {"require_totp": True}
    assert apply() == ["update settings  registration require_totp registration_token"]
    assert not server.target.catalogs.read().settings.never_registered_machines
    assert apply() == []


def test_a_new_password_in_the_file_replaces_the_files_old_one(server, old):
    server.change("users", "alice", password="another password")
    granted(old.password("alice", "another password"))
    assert old.password().json()["error"] == "invalid_grant"


@pytest.mark.parametrize(
    ("before", "after", "identities", "keeps"),
    [
        (PASSWORD, OMIT, AT_CORP, False),
        (PASSWORD, PASSWORD, AT_CORP, True),
        (OMIT, OMIT, AT_CORP, True),
        (PASSWORD, OMIT, [], True),
    ],
    ids=["moved", "linked", "never had a password", "no provider"],
)
def test_passkeys_go_only_when_a_provider_replaces_the_password(
    server, before, after, identities, keeps
):
    server.config["identity_providers"] = [{"name": "corp", **CORP}]
    server.change("users", "bob", password=before)
    passkey = Passkey(id="a", credential=b"a", counter=0, can_sync=False, added_at=0)
    server.target.user_admin().update("bob", lambda user: replace(user, passkeys=(passkey,)))
    server.change("users", "bob", password=after, identities=identities)
    assert server.users.find_by_username("bob").passkeys == (passkey,) * keeps


@pytest.mark.parametrize(
    "key",
    [username_key("bob"), identity_key(Identity(issuer=CORP["issuer"], subject="7"))],
    ids=["name", "identity"],
)
def test_a_user_whose_pointer_is_missing_gets_it_back_and_keeps_their_sub(server, apply, key):
    server.config["identity_providers"] = [{"name": "corp", **CORP}]
    server.change("users", "bob", identities=AT_CORP)
    bob = server.users.find_by_username("bob")
    server.target.registry.delete(key)
    assert apply("--prune") == ["update user bob"]
    assert server.users.bearers(key) == [bob]


def test_it_fails_if_a_name_that_it_is_giving_back_is_taken_meanwhile(server):
    server.target.registry.delete(username_key("bob"))
    server.wire.overtake("PutItem", "username#", lambda: server.command("user", "create", "bob"))
    with pytest.raises(Refusal, match="changed by somebody else meanwhile"):
        server.apply()
    assert server.users.find_by_username("bob").origin == "command"


def test_an_adopted_client_loses_a_secret_that_the_file_does_not_give(server):
    server.command("client", "create", "cron", "--scope", "read")
    server.change("clients", "cron", token_endpoint_auth_method="none", grant_types=[])
    assert server.target.clients.read("cron").secret_hash is None


def test_a_client_whose_sector_changes_is_adopted_only_if_a_command_made_it(server, apply):
    server.command("client", "create", "cron", "--scope", "read")
    server.config["clients"][0]["subject_type"] = "pairwise"
    server.config["clients"].append(server.config["clients"][0] | {"client_id": "cron"})
    assert [change.split()[:3] for change in apply("--dry-run")] == [
        ["update", "client", "backend"],
        ["adopt", "client", "cron"],
    ]


def test_a_providers_secret_is_replaced_and_is_kept_with_the_provider(server, apply):
    server.change("identity_providers", "corp", **CORP)
    server.config["identity_providers"][0]["client_secret"] = "another"
    assert apply() == ["update provider secret corp"]
    providers, server.config["identity_providers"] = server.config["identity_providers"], []
    plan = apply()
    server.config["identity_providers"] = providers  # So that the fixture clears the secret.
    assert plan == ["keep provider secret corp", "keep provider corp"]
    assert server.target.secrets("Provider").all() == {"corp": "another"}
