import pytest

from grantline.protocol.records.catalog import Pairwise
from grantline_cli import backup_file
from tests.support.apps import App, SecretApp, Tool, granted
from tests.support.browser import Page, answer_of
from tests.support.configuration import PHOTOS, SECRET
from tests.support.keys import OMIT
from tests.support.provider import FakeProvider, identity_after


@pytest.fixture(params=["apply", "restore"])
def change_and_undo(request, server, apply, tmp_path):
    def change_and_undo(**sections):
        server.command("backup", tmp_path / "before")
        before, server.config = server.config, server.config | sections
        apply("--prune")
        server.config = before
        apply() if request.param == "apply" else server.command("restore", tmp_path / "before")

    return change_and_undo


@pytest.mark.parametrize("setting", [{"local_passwords": False}, {"require_totp": True}])
def test_turning_a_setting_back_brings_no_sign_in_back(server, site, spa, change_and_undo, setting):
    FakeProvider(server, site)
    tokens = spa.tokens()
    change_and_undo(settings=setting)
    assert spa.refresh(tokens).json()["error"] == "invalid_grant"
    assert Page(spa.authorize()).action == "/sign-in"
    granted(spa.refresh(spa.tokens()))


def test_adding_a_provider_again_brings_no_sign_in_back(server, site, spa, change_and_undo):
    page = FakeProvider(server, site).sign_in(spa)
    tokens = granted(spa.redeem(answer_of(spa.browser.approve(page))["code"]))
    change_and_undo(identity_providers=[])
    assert spa.refresh(tokens).json()["error"] == "invalid_grant"
    assert Page(spa.authorize()).action == "/sign-in"


def test_adding_a_resource_again_brings_no_grant_back(server, spa, change_and_undo):
    clients = server.config["clients"]
    server.change("clients", "spa", scope="photos")
    tokens = spa.tokens(scope="photos", resource=PHOTOS)
    change_and_undo(resources=server.config["resources"][:1], clients=clients)
    assert spa.refresh(tokens).status_code == 400
    granted(spa.refresh(spa.tokens(scope="photos")))


def test_a_client_that_becomes_public_again_loses_its_grants(server, backup, spa):
    server.change("clients", "spa", token_endpoint_auth_method=OMIT, client_secret=SECRET)
    tokens = SecretApp(server, "spa").tokens()
    server.command("restore", backup)
    assert spa.refresh(tokens).json()["error"] == "invalid_grant"


def test_a_stale_pointer_takes_no_identity_from_its_owner(server, site, backup):
    provider = FakeProvider(server, site)
    server.change("users", "alice", identities=[{"provider": "corp", "subject": "7"}])
    server.change("users", "alice", identities=[])
    server.command("backup", backup)
    subject = identity_after(server, provider.sign_in)["sub"]
    server.command("restore", backup)
    assert identity_after(server, provider.sign_in)["sub"] == subject


def test_a_name_that_is_taken_while_it_runs_stays_with_its_owner(server, backup):
    server.command("user", "delete", "alice")
    server.wire.overtake("BatchWriteItem", "", lambda: server.command("user", "create", "alice"))
    assert "during the restore" in server.run("restore", backup).stderr
    assert server.command("user", "show", "alice", "--json")["origin"] == "command"


def test_two_users_with_one_name_are_refused_before_any_write(server, backup):
    server.command("user", "delete", "alice")
    items, other = list(backup_file.read(backup)), "usr_" + "0" * 32
    alice = next(item for item in items if item.get("username") == {"S": "alice"})
    backup_file.write(
        backup, [*items, alice | {"pk": {"S": f"user#{other}"}, "subject": {"S": other}}]
    )
    before = server.snapshot()
    assert "Two users in the backup" in server.run("restore", backup).stderr
    assert server.snapshot() == before


def test_a_registration_that_has_been_used_since_keeps_its_life(server, backup):
    server.settings(registration="open", registration_scopes=["read"])
    tool = Tool(server)
    server.command("backup", backup)
    tokens = tool.tokens()
    server.command("restore", backup)
    server.wait(2 * 86400)
    granted(tool.refresh(tokens))


@pytest.mark.parametrize("is_removed", [False, True])
def test_a_used_recovery_code_stays_used(server, spa, backup, is_removed):
    def is_accepted(code):
        app = App(server, "native")
        page = app.browser.submit(app.browser.sign_in(app.authorize()), code=code)
        return "That code is not right" not in page.text

    page = spa.browser.submit(spa.browser.account(), action="add_factor")
    _, (used, unused, *_), _ = spa.browser.enrol(page, server.now())
    server.command("backup", backup)
    assert is_accepted(used)
    if is_removed:
        server.command("user", "reset-totp", "alice")
    server.command("restore", backup)
    assert (is_accepted(used), is_accepted(unused)) == (False, not is_removed)


@pytest.mark.parametrize(
    ("has_salt", "has_client", "has_stranger"),
    [(False, True, True), (True, False, True), (True, True, False)],
    ids=["no salt", "no pairwise client", "no other user"],
)
def test_the_backups_salt_is_taken_where_it_changes_no_other_users_sub(
    server, backup, has_salt, has_client, has_stranger
):
    catalogs = server.target.catalogs
    saved = catalogs.read().pairwise
    if has_client:
        server.command("client", "create", "made", "--subject-type", "pairwise")
    if has_stranger:
        server.command("user", "create", "dana")
    catalogs.save("pairwise", Pairwise(salt="s" * 43)) if has_salt else catalogs.remove("pairwise")
    server.command("restore", backup)
    assert catalogs.read().pairwise == saved


def test_a_stacks_own_backup_is_restored_beside_pairwise_clients_and_newer_users(server, backup):
    server.change("clients", "web", subject_type="pairwise")
    server.command("backup", backup), server.command("user", "create", "dana")
    server.command("user", "delete", "bob"), server.command("restore", backup)
    assert server.users.find_by_username("bob")
