"""Rare states that an operation must refuse, or must not get wrong."""

import json

import pytest
from msgspec.structs import replace

from grantline.admin import lifecycle
from grantline.protocol.records.attester import Attester
from grantline.protocol.records.catalog import Settings
from grantline.protocol.records.provider import Provider
from grantline.protocol.records.user import User
from grantline.store.catalog import SETTINGS
from grantline.store.survey import Survey
from tests.support.apps import Tool, granted
from tests.support.configuration import SECRET
from tests.support.keys import OMIT, sha256

IDENTITY = [{"provider": "corp", "subject": "7"}]


@pytest.fixture
def refusal(server, tmp_path):
    """What `apply` says when it fails on `server.config`."""

    def refusal():
        (tmp_path / "refused.json").write_text(json.dumps(server.config))
        result = server.run("apply", tmp_path / "refused.json")
        assert result.returncode == 1
        return result.stderr

    return refusal


def test_a_provider_with_another_issuer_inherits_no_sign_in():
    stored = lifecycle.provider(None, Provider(name="p", issuer="a", client_id="c"))
    assert lifecycle.provider(stored, replace(stored, issuer="b")).epoch != stored.epoch


def test_an_attester_never_stops_reading_its_blocks():
    stored = Attester(name="a", has_instance_items=True)
    assert lifecycle.attester(stored, Attester(name="a")).has_instance_items


def test_a_backup_that_knows_of_registered_machines_keeps_them_working():
    stored = Settings(never_registered_machines=True)
    wanted = replace(stored, never_registered_machines=False)
    assert not lifecycle.settings(stored, wanted).never_registered_machines


@pytest.mark.parametrize(("apps", "epoch", "kept"), [(199, 0, 200), (200, 1, 0)])
def test_too_many_revoked_apps_become_a_sign_out(apps, epoch, kept):
    ended = dict.fromkeys(map(str, range(apps)), 1)
    stored = User(subject="s", username="u", origin="file", app_epochs=ended)
    after = lifecycle.user(stored, stored, end_app="one more")
    assert (after.epoch, len(after.app_epochs)) == (epoch, kept)


def test_a_disabled_user_gets_no_link(server):
    server.command("user", "disable", "alice")
    assert "is disabled" in server.run("user", "link", "alice").stderr


@pytest.mark.parametrize(
    ("username", "reason"), [("USR_" + "0" * 32, "form of a user's id"), ("a\nb", "control")]
)
def test_a_username_cannot_pass_for_an_id_or_a_second_line(server, username, reason):
    assert reason in server.run("user", "rename", "alice", username).stderr


def test_a_password_that_could_never_be_typed_is_refused(server, refusal):
    server.config["users"][0]["password"] = "x" * 1025
    assert "longer than 1024 bytes" in refusal()


def test_a_command_cannot_take_a_registered_clients_id_or_change_its_metadata(server):
    server.settings(registration="open", registration_scopes=["read"])
    result = server.run("client", "create", "dyn_" + "0" * 32, "--scope", "read")
    assert "is taken" in result.stderr
    result = server.run("client", "set", Tool(server).client_id, "--scope", "write")
    assert "registered itself" in result.stderr


@pytest.mark.parametrize(
    ("kind", "name", "prefix"), [("client", "spa", "client#"), ("user", "alice", "user#")]
)
def test_what_is_deleted_during_a_change_stays_deleted(server, kind, name, prefix):
    server.wire.overtake("PutItem", prefix, lambda: server.command(kind, "delete", name))
    assert "has just been deleted" in server.run(kind, "disable", name).stderr
    assert server.run(kind, "show", name).returncode == 1


def test_a_deleted_clients_grants_are_not_listed(server, spa):
    spa.tokens()
    assert len(server.command("grant", "list", "--json")) == 1
    server.command("client", "delete", "spa")
    assert server.command("grant", "list", "--json") == []


def test_a_secret_that_is_replaced_with_no_overlap_is_not_kept(server):
    server.command("client", "rotate-secret", "backend", "--overlap", "0")
    assert server.target.clients.read("backend").previous_secret_hash is None


def test_a_backup_of_a_stack_with_no_settings_restores_the_defaults(server, backup):
    server.rewind({}, [("RegistryTable", *SETTINGS)])
    server.command("backup", backup)
    server.settings(registration="open", registration_scopes=["read"])
    server.command("restore", backup)
    assert server.http().post("/register", json={}).status_code == 403


class TestApply:
    def test_it_says_so_when_it_adopts_a_commands_client(self, server, apply):
        server.command("client", "create", "cron", "--scope", "read")
        server.config["clients"].append(server.config["clients"][0] | {"client_id": "cron"})
        (change,) = apply()
        assert change.startswith("adopt client cron")

    def test_it_deletes_an_attester_and_its_blocks_only_with_prune(self, server, apply):
        server.change(
            "attesters", "spare", issuer="https://a.example", jwks_uri="https://a.example"
        )
        server.change("attesters", "spare", blocked_instances=[sha256("key")])
        server.config["attesters"].pop()
        assert apply() == ["keep attester spare"]
        assert (apply("--prune"), apply()) == (["delete attester spare"], [])
        assert not any(Survey(server.target.registry).blocked_by.values())

    def test_a_disabled_client_is_not_implied_by_an_assertion(self, server, job):
        twin = next(c for c in server.config["clients"] if c["client_id"] == "job")
        server.change("clients", "twin", **twin | {"client_id": "twin", "disabled": True})
        granted(job.trade(client_id=OMIT))

    def test_a_confidential_client_is_not_implied_by_an_assertion(self, server, job):
        twin = next(c for c in server.config["clients"] if c["client_id"] == "job")
        secret = {"token_endpoint_auth_method": "client_secret_basic", "client_secret": SECRET}
        server.change("clients", "twin", **twin | secret | {"client_id": "twin"})
        assert job.claims(granted(job.trade(client_id=OMIT)))["client_id"] == "job"

    def test_serve_disables_a_user_who_has_left_the_file_and_keeps_their_sub(self, server, old):
        subject = server.users.find_by_username("alice").subject
        server.remove("users", "alice")
        assert old.password().json()["error"] == "invalid_grant"
        assert server.users.find_by_username("alice").subject == subject

    @pytest.mark.parametrize(
        ("section", "entry", "prefix", "rival"),
        [
            ("users", {"username": "carol"}, "user", ("user", "create", "carol")),
            (
                "clients",
                {
                    "client_id": "cron",
                    "client_secret": SECRET,
                    "grant_types": ["client_credentials"],
                },
                "client#cron",
                ("client", "create", "cron", "--scope", "read"),
            ),
        ],
    )
    def test_it_fails_if_a_command_takes_the_name_meanwhile(
        self, server, refusal, section, entry, prefix, rival
    ):
        server.config[section].append(entry)
        server.wire.overtake("PutItem", prefix, lambda: server.command(*rival))
        assert "created by somebody else meanwhile" in refusal()

    def test_it_fails_if_a_user_is_deleted_meanwhile(self, server, refusal):
        server.config["users"][1]["name"] = "Bob"
        server.wire.overtake("PutItem", "user#", lambda: server.command("user", "delete", "bob"))
        assert "changed by somebody else meanwhile" in refusal()

    def test_it_gives_nobody_an_identity_that_is_taken(self, new_server, tmp_path):
        server = new_server()
        entry = {"issuer": "https://corp.example", "client_id": "a", "client_secret": SECRET}
        server.change("identity_providers", "corp", **entry)
        server.change("users", "alice", identities=IDENTITY)
        server.apply()
        for username in ("bob", "newcomer"):
            server.config["users"] = [{"username": username, "identities": IDENTITY}]
            (tmp_path / "taken.json").write_text(json.dumps(server.config))
            assert "already belongs to" in server.run("apply", tmp_path / "taken.json").stderr


def test_a_restore_brings_the_backups_factor_and_none_of_its_recovery_codes(server, spa, backup):
    def enrol():
        server.wait(60)
        page = spa.browser.submit(spa.browser.account(), action="add_factor")
        spa.browser.enrol(page, server.now())
        return server.users.find_by_username("alice").totp

    first = enrol()
    server.command("backup", backup)
    enrol()
    server.command("restore", backup)
    assert server.users.find_by_username("alice").totp == replace(first, recovery_hashes=())
