"""Whatever else goes wrong, somebody whom the directory removes is out."""

import pytest

from tests.support.apps import App, assert_refused
from tests.support.configuration import PASSWORD
from tests.support.directories import Directory, assert_error, work
from tests.support.logout import Listener
from tests.support.operators import Program, admit
from tests.support.provider import FakeProvider, assert_turned_away, identity_after

DANA = "dana@example.com"
LEAVE = ("Replace", "active", "False")


@pytest.fixture
def corp(server, site):
    return FakeProvider(server, site)


def test_a_deactivation_holds_though_the_rest_of_the_request_is_refused(server, scim):
    subject = scim.user(emails=work(DANA))
    # Entra puts the object id before a deleted user's name, which can make an address too long.
    tombstone = "0" * 32 + "d" * 33 + "@example.com"
    for other, *error in [
        (("Replace", "userName", "alice"), 409, "uniqueness", "is taken"),
        (("Replace", "emails.value", tombstone), 400, "invalidValue", "not an e-mail address"),
        (("Replace", 'ims[type eq "a"]', {"value": "b"}), 400, "noTarget", "No element"),
    ]:
        assert_error(scim.patch(subject, LEAVE, ("add", "active", True), other), *error)
        assert not server.users.find(subject).disabled
        assert_error(scim.patch(subject, ("add", "title", "a"), other, LEAVE), *error)
        shown = scim.get(subject)
        assert (shown["active"], "title" in shown) == (False, False)
        assert scim.patched(subject, ("replace", "active", True))["active"] is True
    put = scim("PUT", f"/Users/{subject}", {"userName": "alice", "active": False})
    assert (put.status_code, server.users.find(subject).disabled) == (409, True)


def test_a_delete_that_is_refused_disables(server, scim):
    chief, alice = scim.user(), server.users.find_by_username("alice").subject
    server.settings(administrators=[chief])
    for subject, *error in [
        (alice, 400, "mutability", "comes from the configuration file"),
        (chief, 403, None, "is an administrator"),
    ]:
        assert_error(scim("DELETE", f"/Users/{subject}"), *error)
        assert server.users.find(subject).disabled


def test_deleting_a_deactivated_user_does_not_let_them_back_in(server, corp):
    scim = Directory(server, provider="corp")
    server.command("user", "delete", scim.user(externalId="7", active=False), "--yes")
    assert_turned_away(corp.sign_in(App(server, "spa")), "not allowed")
    assert scim.user(externalId="7") == identity_after(server, corp.sign_in)["sub"]


@pytest.mark.parametrize("deletes", [False, True])
def test_a_second_user_from_before_the_tie_is_signed_out_too(server, corp, spa, deletes):
    subject = Directory(server).user(externalId="7")
    spa.browser.approve(corp.sign_in(spa))
    tokens = spa.tokens()
    assert spa.claims(tokens)["sub"] != subject
    scim = Directory(server, provider="corp")
    assert (
        scim("DELETE", f"/Users/{subject}") if deletes else scim.patch(subject, LEAVE)
    ).is_success
    assert_refused(spa.refresh(tokens), 400, "invalid_grant", "has been ended")
    assert_turned_away(corp.sign_in(App(server, "spa")), "not allowed" if deletes else "not match")


def test_apps_are_told_of_a_deactivation_and_of_a_deletion(server, scim, site):
    listener = Listener(server, site)
    app = listener.register("web", subject_type="pairwise")
    admit(server)
    for name in ("dana", "erin"):
        subject = Program(server).create(name, password=PASSWORD).removeprefix("/users/")
        app.browser.sign_in(app.browser.open("/account"), name)
        identity = app.identity(app.tokens(scope="openid read"))
        if name == "dana":
            scim.patched(subject, LEAVE)
        else:
            scim.ok("DELETE", f"/Users/{subject}")
        assert [(t["sub"], t["sid"]) for t in listener.tokens()] == [
            (identity["sub"], identity["sid"])
        ]


def test_a_backup_remembers_who_was_removed(server, corp, tmp_path):
    scim = Directory(server, provider="corp")
    before = server.snapshot()
    scim.ok("DELETE", f"/Users/{scim.user(externalId='7')}")
    server.command("backup", tmp_path / "saved")
    server.rewind(before), server.command("restore", tmp_path / "saved")
    assert_turned_away(corp.sign_in(App(server, "spa")), "not allowed")
