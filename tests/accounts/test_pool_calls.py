"""What the Cognito pool that a user came from is sent, and what cannot stand in for its answer."""

import base64
import hmac
import json

import pytest
from msgspec.structs import replace

from tests.support.authenticator import Authenticator
from tests.support.browser import Browser, Page
from tests.support.configuration import PASSWORD, SECRET
from tests.support.exports import cognito_user

WRONG = "username or password is not right"


@pytest.fixture(autouse=True)
def _imported(server, tmp_path):
    (tmp_path / "users.json").write_text(json.dumps({"Users": [cognito_user("ana")]}))
    server.command("user", "import", tmp_path / "users.json")


@pytest.fixture
def asked(server, site):
    """The calls to a pool whose client has a secret, and which always wants a code."""
    asked = []

    def answer(request):
        asked.append(json.loads(request.data))
        return {"ChallengeName": "SMS_MFA", "Session": "a session"}

    site.content = answer
    pool = {"user_pool_id": "eu-west-1_A", "client_id": "c", "client_secret": SECRET}
    server.settings(migrate_from=pool | {"endpoint": site.url})
    return asked


def change_ana(server, edit):
    server.users.change(server.users.find_by_name("ana").subject, edit)


def test_with_no_pool_to_ask_every_password_is_wrong(spa):
    page = spa.browser.sign_in(spa.authorize(), "ana")
    assert (page.status_code, WRONG in page.text) == (200, True)


def test_the_clients_secret_is_proved_and_the_log_names_the_challenge(asked, spa, log):
    assert Page(spa.browser.sign_in(spa.authorize(), "ana")).action == "/second-factor"
    proof = base64.b64encode(hmac.digest(SECRET.encode(), b"ana" + b"c", "sha256")).decode()
    assert [call["AuthParameters"] for call in asked] == [
        {"USERNAME": "ana", "PASSWORD": PASSWORD, "SECRET_HASH": proof}
    ]
    assert log()[-1]["old_pool"] == "SMS_MFA"


@pytest.mark.parametrize("source", [{"system": "keycloak"}, {"username": None}])
def test_it_gets_no_password_of_somebody_who_had_no_name_in_it(server, asked, spa, source):
    change_ana(server, lambda user: replace(user, source=replace(user.source, **source)))
    page = spa.browser.sign_in(spa.authorize(), "ana")
    assert (page.status_code, WRONG in page.text, asked) == (200, True, [])


def test_a_passkey_does_not_stand_in_for_its_code_when_the_app_asks_for_one(server, asked, spa):
    device, own = Authenticator(), Browser(server.http())
    own.submit(own.open(server.password_link("ana")), new_password=PASSWORD)
    device.add(own, own.account("ana"))
    change_ana(server, lambda user: replace(user, password_hash=None, password_is_own=False))
    page = spa.browser.sign_in(spa.authorize(acr_values="phr"), "ana")
    assert (Page(page).action, Page(page).passkey_options) == ("/second-factor", None)
    assert 'name="code"' in page.text
