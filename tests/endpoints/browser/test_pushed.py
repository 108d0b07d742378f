"""The push function can write any pushed request, and must not gain by it."""

import msgspec
import pytest
from msgspec.structs import replace

from grantline.protocol.encoding import digest
from grantline.protocol.records.grant import Access, Detail
from grantline.store.items import Key
from grantline.store.pushed_requests import PushedRequests
from tests.support.apps import SecretApp
from tests.support.browser import Page, answer_of, fragment_of
from tests.support.configuration import NOTES, PHOTOS

WEB_SERVER = "/draft03/authorize?relayed=true&type=web_server"
USER_AGENT = "/draft03/authorize?relayed=true&type=user_agent"
RELAYED, IMPLICIT = "would be relayed", {"is_implicit": True, "in_fragment": True}


@pytest.fixture
def forge(server):
    """Push a sound request, change fields at any depth of the stored item, and open it."""

    def changed(record, changes):
        fields = {
            name: changed(value, changes) if isinstance(value, msgspec.Struct) else value
            for name, value in msgspec.structs.asdict(record).items()
        }
        return replace(record, **{name: changes.get(name, own) for name, own in fields.items()})

    def forge(app, **changes):
        pushed, state = app.push(), server.target.state
        item = PushedRequests(state).find(digest(pushed.json()["request_uri"]), server.now())
        state.put(Key(f"pushed#{item.id}"), changed(item, changes))
        return app.open_pushed(pushed)

    return forge


@pytest.mark.parametrize(
    ("client", "changes", "reason"),
    [
        ("web", {"relay": "https://elsewhere.example/"}, RELAYED),
        ("web", {"relay": WEB_SERVER}, RELAYED),
        ("web", {"relay": "/implicit"}, RELAYED),
        ("ancient", {"relay": "//elsewhere.example" + WEB_SERVER}, RELAYED),
        ("ancient", {"relay": WEB_SERVER + "&redirect_uri=x"}, RELAYED),
        ("ancient", {"relay": USER_AGENT}, RELAYED),
        ("ancient", {"relay": WEB_SERVER, "by_post": True}, RELAYED),
        ("ancient", {"relay": WEB_SERVER, "scopes": ("photos",)}, "not registered for the scope"),
        ("ancient", {"code_challenge": None}, "code_challenge parameter is missing"),
        ("web", {"code_challenge": None}, "code_challenge parameter is missing"),
        ("web", {"code_challenge": None, "nonce": "n"}, "code_challenge parameter is missing"),
        ("web", IMPLICIT, "not registered for the implicit grant"),
        ("web", IMPLICIT | {"relay": "/implicit"}, "not registered for the implicit grant"),
        ("web", IMPLICIT | {"with_id_token": True}, "not registered for the response_type"),
        ("old", {"is_implicit": True}, "does not fit"),
        ("web", {"uri": "https://elsewhere.example/"}, "not one that the client has registered"),
        ("web", {"scopes": ("photos",)}, "not registered for the scope"),
        ("web", {"resources": (NOTES, PHOTOS)}, "None of the scopes belongs"),
        ("web", {"access": Access(scopes=(), resources=())}, "not those that the client would get"),
        ("web", {"contact_scopes": ("phone",)}, "not those that the client would get"),
    ],
)
def test_it_claims_no_more_than_its_client_could_ask_for(server, forge, client, changes, reason):
    app = SecretApp(server, client)
    app.browser.account()
    page = forge(app, **changes)
    assert page.status_code == 400
    assert reason in Page(page).text
    assert server.items("StateTable", "grant#") == []


@pytest.mark.parametrize(
    ("registered", "changes", "reason"),
    [
        ({"require_pushed_authorization_requests": True}, {"relay": WEB_SERVER}, RELAYED),
        ({"grant_types": ["authorization_code"]}, IMPLICIT | {"relay": USER_AGENT}, "implicit"),
    ],
)
def test_draft_03_has_its_own_rules(server, forge, registered, changes, reason):
    server.change("clients", "ancient", **registered)
    assert reason in Page(forge(SecretApp(server, "ancient"), **changes)).text


def test_a_public_client_gets_no_code_without_a_challenge_by_way_of_draft_03(server, spa, forge):
    server.change("clients", "spa", profile="draft03")
    assert RELAYED in Page(forge(spa, relay=WEB_SERVER, code_challenge=None)).text


def test_an_older_item_may_name_the_implicit_endpoint(old, forge):
    page = forge(old, relay="/implicit", code_challenge=None, **IMPLICIT)
    assert "access_token" in fragment_of(old.browser.approve(page))


def test_its_id_is_where_it_lies(web, forge):
    other = web.push()
    page = forge(web, id=digest(other.json()["request_uri"]))
    assert "code" in answer_of(web.browser.approve(page))
    assert "code" in answer_of(web.open_pushed(other))


def test_it_cannot_make_a_form_last_longer(server, web, forge):
    page = forge(web, expires_at=server.now() + 86400)
    server.wait(30 * 60)
    assert "This sign-in has expired" in web.browser.sign_in(page).text


def test_it_cannot_name_another_client_under_this_ones_epoch(web, forge):
    page = forge(web, client_id="spa")
    assert (page.status_code, "issued to another client" in page.text) == (400, True)


def test_draft_03_carries_no_authorization_details(server, forge):
    server.change("resources", NOTES, authorization_details_types=["pay"])
    details = (Detail.of(NOTES, {"type": "pay"}),)
    page = forge(SecretApp(server, "ancient"), relay=WEB_SERVER, details=details)
    assert (page.status_code, RELAYED in Page(page).text) == (400, True)


def test_a_public_client_may_use_draft_03s_user_agent_flow(server, spa, forge):
    server.change(
        "clients", "spa", profile="draft03", grant_types=["authorization_code", "implicit"]
    )
    page = forge(spa, relay=USER_AGENT, code_challenge=None, **IMPLICIT)
    assert Page(page).action == "/sign-in"
