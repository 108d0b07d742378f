import pytest

from tests.support.browser import Page, answer_of
from tests.support.configuration import NOTES, PHOTOS


def test_the_page_names_the_client_the_user_and_each_scope_in_words(spa):
    text = Page(spa.browser.sign_in(spa.authorize(scope="read write"))).text
    for words in ("Example spa", "Alice Example", "Read your notes", "Edit your notes"):
        assert words in text
    assert "You will return to spa.example.com" in text


def test_names_with_markup_show_as_text(server, spa):
    markup = "<img src=x>&amp;"
    server.change("clients", "spa", client_name=markup)
    server.change("users", "alice", name=markup)
    server.change("resources", NOTES, scopes={"read": markup, "write": "Write"})
    page = Page(spa.browser.sign_in(spa.authorize()))
    assert page.text.count(markup) == 4  # The title, the heading, the user and the scope.
    assert "img" not in page.tags


def test_denying_tells_the_client_and_grants_nothing(server, spa):
    answer = answer_of(spa.browser.submit(spa.browser.sign_in(spa.authorize()), decision="deny"))
    assert (answer["error"], answer["state"]) == ("access_denied", "xyz")
    assert answer["iss"] == server.issuer
    assert server.items("StateTable", "grant#") == server.items("StateTable", "consent#") == []


def test_only_allow_allows(spa):
    response = spa.browser.submit(spa.browser.sign_in(spa.authorize()), decision="maybe")
    assert response.status_code == 400
    assert "allow or deny" in Page(response).text


def test_the_sign_in_form_cannot_answer_for_the_consent_page(spa):
    sign_in = spa.authorize()
    spa.browser.sign_in(sign_in)
    form = Page(sign_in).forms[0]["hidden"] | {"decision": "allow"}
    assert spa.browser.http.post("/consent", data=form).status_code == 403


def test_a_page_shown_to_one_user_does_not_speak_for_the_next(spa):
    shown_to_alice = spa.browser.sign_in(spa.authorize())
    spa.browser.sign_in(spa.browser.open(Page(shown_to_alice).links[0]), "bob")
    assert "Signed in as bob" in Page(spa.browser.submit(shown_to_alice, decision="allow")).text


@pytest.mark.parametrize(
    ("app", "remembered"), [("spa", True), ("wallet", True), ("native", False)]
)
def test_consent_is_remembered_only_where_the_client_is_assured(request, app, remembered):
    app = request.getfixturevalue(app)
    app.code()
    assert app.authorize().status_code == (303 if remembered else 200)


def test_consent_at_an_https_uri_does_not_carry_over_to_a_loopback_one(server, spa, native):
    server.change("clients", "spa", redirect_uris=[spa.redirect_uri, native.redirect_uri])
    spa.code()
    assert Page(spa.authorize(redirect_uri=native.redirect_uri)).action == "/consent"


def test_more_scopes_need_new_consent(spa):
    spa.code(scope="read")
    assert Page(spa.authorize(scope="read write")).action == "/consent"


def test_consents_for_two_resources_do_not_mix(server, spa):
    server.change("resources", PHOTOS, scopes={"read": "See photos", "write": "Edit photos"})
    spa.code(scope="read", resource=NOTES)
    spa.code(scope="write", resource=PHOTOS)
    assert spa.authorize(scope="read", resource=NOTES).status_code == 303
    assert Page(spa.authorize(scope="write", resource=NOTES)).action == "/consent"


def test_consent_expires(server, spa):
    spa.code()
    server.settings(consent_seconds=100)
    assert spa.authorize().status_code == 303
    server.wait(70)
    assert Page(spa.authorize()).action == "/consent"


def test_an_operator_can_skip_consent_for_an_own_app(server, web):
    server.change("clients", "web", skip_consent=True)
    assert "code" in answer_of(web.browser.sign_in(web.authorize()))


def test_consent_at_a_loopback_uri_does_not_carry_over_to_an_https_one(server, spa, native):
    server.change("clients", "spa", redirect_uris=[spa.redirect_uri, native.redirect_uri])
    spa.code(redirect_uri=native.redirect_uri)
    assert Page(spa.authorize()).action == "/consent"
