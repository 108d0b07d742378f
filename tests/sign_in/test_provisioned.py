"""People whom a provider lets in although its directory does not list them under their id."""

import pytest
from msgspec.structs import replace

from tests.support.apps import App, granted
from tests.support.browser import Page, answer_of
from tests.support.directories import Directory
from tests.support.provider import FakeProvider

DANA = "dana@example.com"


@pytest.fixture
def corp(server, site):
    return FakeProvider(server, site)


@pytest.fixture
def scim(server, corp):
    return Directory(server, provider="corp")


@pytest.fixture
def admitted(server, corp):
    """The `sub` of whoever the provider alone signs in, with these claims."""

    def admitted(**claims):
        app, corp.claims = App(server, "spa"), claims
        page = corp.sign_in(app)
        assert Page(page).action != "/sign-in", Page(page).text
        return app.claims(granted(app.redeem(answer_of(app.browser.approve(page))["code"])))["sub"]

    return admitted


@pytest.fixture
def dana(scim, admitted):
    """She is provisioned, and has signed in."""
    subject = scim.user(DANA, externalId="7")
    assert admitted() == subject
    return subject


def test_somebody_who_shares_her_address_gets_a_user_of_their_own(admitted, dana):
    assert admitted(sub="8" * 255, preferred_username="erin", email=DANA) != dana


def test_once_she_has_left_her_login_can_be_a_newcomers(scim, admitted, dana):
    scim.patched(dana, ("replace", "active", False))
    assert admitted(sub="8", preferred_username=DANA) != dana


def test_her_identity_lets_her_in_while_the_directory_has_no_id_for_her(server, admitted, dana):
    def without_id(user):
        return replace(user, provisioning=replace(user.provisioning, external_id=None))

    server.users.change(dana, without_id)
    assert admitted() == dana


def test_a_user_whom_an_operator_linked_gets_in_while_the_directorys_is_active(
    server, scim, admitted
):
    scim.user(externalId="7")
    server.change("users", "bob", identities=[{"provider": "corp", "subject": "7"}])
    assert admitted() == server.users.find_by_username("bob").subject
