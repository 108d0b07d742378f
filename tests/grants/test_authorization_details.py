"""Rich authorization requests (RFC 9396), in every flow that takes a scope."""

import json
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.support.apps import SecretApp, Tool, assert_refused, granted
from tests.support.browser import Page, answer_of, fragment_of
from tests.support.configuration import NOTES, PHOTOS, TOKEN_EXCHANGE
from tests.support.keys import OMIT

INVALID = "invalid_authorization_details"
PAYMENT = {
    "type": "payment",
    "actions": ["initiate", "cancel"],
    "amount": {"currency": "EUR", "value": "123.50"},
}
ALBUM = {"type": "album", "identifier": "summer"}


@pytest.fixture(autouse=True)
def _types(server):
    notes, photos = server.config["resources"]
    notes["authorization_details_types"] = ["payment", "folder"]
    photos["authorization_details_types"] = ["album", "folder"]
    server.apply()


def asking(*details, scope=OMIT):
    return {"authorization_details": json.dumps(details), "scope": scope}


def by_code(app, **form):
    page = app.browser.approve(app.authorize(**form))
    return answer_of(page) if "error" in answer_of(page) else app.redeem(answer_of(page)["code"])


def by_push(app, **form):
    return app.redeem(app.pushed_code(**form)) if (no := app.push(**form)).is_success else no


def by_device(app, **form):
    if not (asked := app.post("/device_authorization", form)).is_success:
        return asked
    app.browser.approve(app.browser.enter_code(asked.json()["user_code"]))
    return app.poll(asked.json())


FLOWS = {
    "spa": by_code,
    "wallet": by_push,
    "tv": by_device,
    "backend": lambda app, **form: app.client_credentials(**form),
    "old": lambda app, **form: app.password(**form),
    "job": lambda app, **form: app.trade(**form),
}


@pytest.mark.parametrize("client", FLOWS)
def test_details_are_in_the_answer_the_token_and_introspection(request, backend, client):
    app = request.getfixturevalue(client)
    tokens = granted(FLOWS[client](app, **asking(PAYMENT)))
    for place in (tokens, app.claims(tokens), backend.introspect(tokens["access_token"])):
        assert (place["authorization_details"], place.get("scope")) == ([PAYMENT], None)


@pytest.mark.parametrize("client", FLOWS)
def test_a_type_that_the_resource_does_not_list_is_refused(request, client):
    answer = FLOWS[client](request.getfixturevalue(client), **asking({"type": "x"}, scope="read"))
    answer = answer if isinstance(answer, dict) else answer.json()
    assert answer["error"] == INVALID
    assert "not in the resource's authorization_details_types" in answer["error_description"]


def test_the_implicit_grant_and_the_old_dialect_refuse_details(server, old):
    assert fragment_of(old.authorize(response_type="token", **asking(PAYMENT)))["error"] == INVALID
    ancient = SecretApp(server, "ancient")
    posted = ancient.post("/draft03/token", {"type": "client_credentials", **asking(PAYMENT)})
    assert_refused(posted, 400, "invalid_request", "no authorization_details")
    query = ancient.query(type="web_server", **asking(PAYMENT))
    sent_back = ancient.http.get("/draft03/authorize", params=query).headers["Location"]
    assert dict(parse_qsl(urlsplit(sent_back).query))["error"] == "invalid_request"


def test_scopes_and_openid_go_beside_details(web):
    tokens = web.tokens(**asking(PAYMENT, scope="openid read"))
    assert (tokens["scope"], tokens["authorization_details"]) == ("openid read", [PAYMENT])
    assert "authorization_details" not in web.identity(tokens)
    assert web.introspect(tokens["refresh_token"])["authorization_details"] == [PAYMENT]


def test_the_metadata_lists_the_types(server):
    metadata = granted(server.http().get("/.well-known/oauth-authorization-server"))
    assert metadata["authorization_details_types_supported"] == ["album", "folder", "payment"]


def nested(depth):
    return json.loads("[" * depth + "]" * depth)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("[", "is not valid JSON"),
        ("[]", "an array of one or more objects"),
        ('{"type": "payment"}', "an array of one or more objects"),
        ('["payment"]', "an array of one or more objects"),
        ("[{}]", "needs a type"),
        ('[{"type": ["payment"]}]', "needs a type"),
        ('[{"type": "payment", "type": "folder"}]', "a repeated member"),
        ('[{"type": "payment", "amount": NaN}]', "not finite"),
        ('[{"type": "payment", "to": "\\ud800"}]', "is not valid JSON"),
        ('[{"type": "payment", "actions": "all"}]', "actions must be an array"),
        ('[{"type": "payment", "locations": []}]', "locations must be an array"),
        ('[{"type": "payment", "identifier": 1}]', "identifier must be a string"),
        ('[{"type": "payment", "locations": ["https://a.example"]}]', "is not at a resource"),
        (f'[{{"type": "payment", "locations": ["{NOTES}.a.example"]}}]', "is not at a resource"),
        (f'[{{"type": "payment", "locations": ["{PHOTOS}"]}}]', "is not in the resource's"),
        ('[{"type": "album"}]', "may not ask"),
        pytest.param("[" * 9000, "nested more than", id="deep"),
    ],
)
def test_bad_details_are_refused_by_name(backend, text, reason):
    assert_refused(backend.client_credentials(authorization_details=text), 400, INVALID, reason)


@pytest.mark.parametrize(
    ("of_size", "limit", "reason"),
    [
        (lambda n: [{"type": "payment", "n": i} for i in range(n)], 10, "more than 10"),
        (lambda n: [{"type": "payment", "n": "x" * (n - 27)}], 2048, "longer than 2048 bytes"),
        (lambda n: [{"type": "payment", "n": nested(n - 2)}], 8, "more than 8 deep"),
    ],
    ids=["count", "bytes", "depth"],
)
def test_details_are_bounded(spa, of_size, limit, reason):
    assert spa.tokens(**asking(*of_size(limit)))["authorization_details"] == of_size(limit)
    assert reason in answer_of(spa.authorize(**asking(*of_size(limit + 1))))["error_description"]


def test_details_share_the_room_of_the_state(spa):
    answer = answer_of(spa.browser.approve(spa.authorize(state="x" * 3800, **asking(PAYMENT))))
    assert "code" in answer
    answer = answer_of(spa.authorize(state="x" * 4000, **asking(PAYMENT)))
    assert "together take more than 4096 bytes" in answer["error_description"]


class TestWhoMayAsk:
    def test_a_clients_own_list_decides_if_it_has_one(self, server, backend):
        server.change("clients", "backend", authorization_details_types=["album"])
        assert backend.claims(granted(backend.client_credentials(**asking(ALBUM))), PHOTOS)
        assert_refused(backend.client_credentials(**asking(PAYMENT)), 400, INVALID, "may not ask")

    def test_a_self_registered_client_has_only_the_types_that_are_opened(self, server):
        server.settings(registration="open", registration_scopes=["read"])
        tool = Tool(server, authorization_details_types=["payment"])
        assert_refused(tool.push(**asking(PAYMENT)), 400, INVALID, "may not ask")
        server.settings(registration_authorization_details_types=["payment"])
        assert tool.tokens(**asking(PAYMENT))["authorization_details"] == [PAYMENT]

    @pytest.mark.parametrize("entry", [("resources", NOTES), ("clients", "spa")])
    def test_a_type_that_is_withdrawn_leaves_its_grants(self, server, spa, entry):
        mixed, alone = spa.tokens(**asking(PAYMENT, scope="read")), spa.tokens(**asking(PAYMENT))
        server.change(*entry, authorization_details_types=[])
        assert "authorization_details" not in granted(spa.refresh(mixed))
        assert_refused(spa.refresh(alone), 400, "invalid_scope", "none that applies")


class TestResources:
    @pytest.fixture(autouse=True)
    def _both(self, server):
        server.change("clients", "web", scope="read write photos")

    def test_a_type_of_two_resources_needs_locations_or_a_resource(self, web):
        folder = {"type": "folder"}
        assert "Several resources" in by_code(web, **asking(folder))["error_description"]
        assert web.claims(web.tokens(resource=PHOTOS, **asking(folder)), PHOTOS)
        assert web.claims(web.tokens(**asking(folder | {"locations": [f"{PHOTOS}/1"]})), PHOTOS)

    def test_a_token_has_only_the_details_of_its_resource(self, web):
        folder = {"type": "folder", "locations": [NOTES, PHOTOS]}
        code = web.code(**asking(PAYMENT, folder))
        assert_refused(web.redeem(code), 400, "invalid_target", "one resource")
        tokens = granted(web.redeem(code, resource=PHOTOS))
        assert tokens["authorization_details"] == [folder | {"locations": [PHOTOS]}]
        tokens = granted(web.refresh(tokens, **asking({"type": "payment"})))
        assert web.claims(tokens, NOTES)["authorization_details"] == [PAYMENT]

    def test_a_scope_picks_its_resource_and_leaves_anothers_details(self, web):
        code = web.code(**asking(PAYMENT, scope="photos"))
        claims = web.claims(granted(web.redeem(code, scope="photos")), PHOTOS)
        assert (claims["scope"], claims.get("authorization_details")) == ("photos", None)

    def test_a_resource_that_nothing_is_asked_of_is_refused(self, web):
        answer = by_code(web, resource=[NOTES, PHOTOS], **asking(PAYMENT))
        assert answer["error"] == "invalid_target"


class TestConsent:
    def test_every_value_is_shown_as_text(self, spa):
        detail = PAYMENT | {"<i>to": "<script>alert(1)</script>\u202e{x}", "urgent": False}
        page = Page(spa.browser.sign_in(spa.authorize(**asking(detail))))
        for words in ("“payment”", "initiate", "cancel", "amount / value 123.50", "urgent false"):
            assert words in page.text
        assert "<i>to <script>alert(1)</script>\\u202e{x}" in page.text
        assert not page.tags & {"script", "i"}
        assert "Act as you" not in page.text

    def test_the_device_page_shows_them_too(self, tv):
        asked = tv.ask_as_device(**asking(PAYMENT))
        assert "123.50" in Page(tv.browser.sign_in(tv.browser.enter_code(asked["user_code"]))).text

    def test_no_remembered_consent_covers_details(self, spa):
        spa.tokens()
        for _ in range(2):
            page = spa.authorize(**asking(PAYMENT, scope="read"))
            assert Page(page).action == "/consent"
            spa.browser.approve(page)
        silent = spa.authorize(prompt="none", **asking(PAYMENT, scope="read"))
        assert answer_of(silent)["error"] == "consent_required"
        assert "code" in answer_of(spa.authorize())

    def test_a_scope_that_was_given_with_details_is_asked_for_again(self, spa):
        spa.tokens(**asking(PAYMENT, scope="read"))
        assert Page(spa.authorize()).action == "/consent"

    def test_skip_consent_skips_them_too(self, server, web):
        server.change("clients", "web", skip_consent=True)
        assert "code" in answer_of(web.browser.sign_in(web.authorize(**asking(PAYMENT))))

    def test_the_account_page_names_the_type(self, spa):
        spa.tokens(**asking(PAYMENT))
        assert "Use the permission “payment”" in Page(spa.browser.account()).text


class TestNarrowing:
    def test_one_token_is_narrowed_and_the_grant_is_not(self, spa):
        folder, cancel = {"type": "folder"}, {"type": "payment", "actions": ["cancel"]}
        tokens = granted(spa.redeem(spa.code(**asking(PAYMENT, folder)), **asking(cancel)))
        assert spa.claims(tokens)["authorization_details"] == [PAYMENT | cancel]
        assert granted(spa.refresh(tokens))["authorization_details"] == [PAYMENT, folder]

    @pytest.mark.parametrize(
        "change",
        [
            {"actions": ["initiate", "refund"]},
            {"amount": {"currency": "EUR", "value": "999"}},
            {"amount": {"currency": "EUR"}},
            {"creditor": "somebody"},
            {"privileges": ["admin"]},
            {"locations": [f"{NOTES}/admin"]},
            {"type": "folder"},
        ],
        ids=str,
    )
    def test_nothing_is_widened_and_the_refusal_spends_nothing(self, spa, change):
        code, wider = spa.code(**asking(PAYMENT)), asking(PAYMENT | change)
        assert_refused(spa.redeem(code, **wider), 400, INVALID, "not within")
        tokens = granted(spa.redeem(code))
        assert_refused(spa.refresh(tokens, **wider), 400, INVALID, "not within")

    def test_one_payment_cannot_be_made_into_two(self, spa):
        parts = (PAYMENT, PAYMENT | {"actions": ["initiate"]})
        split = spa.redeem(spa.code(**asking(PAYMENT)), **asking(*parts))
        assert_refused(split, 400, INVALID, "cannot be split")

    def test_a_grant_of_scopes_gives_no_details_nor_the_reverse(self, spa):
        assert_refused(spa.redeem(spa.code(), **asking(PAYMENT)), 400, INVALID, "not within")
        code = spa.code(**asking(PAYMENT))
        assert_refused(spa.redeem(code, scope="read"), 400, "invalid_scope", "was not granted")


class TestExchange:
    @pytest.fixture
    def exchange(self, server, backend, spa):
        server.change("resources", PHOTOS, scopes={"read": "See photos"})
        both = {"exchange_from": [NOTES], "exchange_to": [NOTES, PHOTOS]}
        server.change("clients", "backend", grant_types=[TOKEN_EXCHANGE], **both)
        tokens = spa.tokens(resource=NOTES, **asking(PAYMENT, {"type": "folder"}, scope="read"))
        form = {
            "grant_type": TOKEN_EXCHANGE,
            "subject_token": tokens["access_token"],
            "subject_token_type": "urn:ietf:params:oauth:token-type:access_token",
        }
        return lambda **changes: backend.post("/token", form | changes)

    def test_at_the_same_resource_details_can_only_be_narrowed(self, exchange):
        assert len(granted(exchange(resource=NOTES))["authorization_details"]) == 2
        tokens = granted(exchange(resource=NOTES, **asking(PAYMENT)))
        assert (tokens["authorization_details"], tokens.get("scope")) == ([PAYMENT], None)
        assert_refused(exchange(**asking(PAYMENT | {"to": "me"})), 400, INVALID, "not within")

    def test_a_scope_goes_with_details_only_if_it_is_asked_for(self, exchange):
        assert not granted(exchange(resource=NOTES, **asking(PAYMENT))).get("scope")
        assert granted(exchange(resource=NOTES, **asking(PAYMENT, scope="read")))["scope"] == "read"

    def test_details_do_not_follow_a_token_to_another_resource(self, exchange):
        assert "authorization_details" not in granted(exchange(resource=PHOTOS))
        refused = exchange(resource=PHOTOS, **asking({"type": "folder"}))
        assert_refused(refused, 400, INVALID, "not within")


def test_an_operator_sees_a_grants_details(server, spa):
    spa.tokens(**asking(PAYMENT))
    (grant,) = server.command("grant", "list", "--json")
    assert grant["authorization_details"] == [PAYMENT]
