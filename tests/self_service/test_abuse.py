"""What a stranger can learn, guess and send."""

import re

import pytest

from tests.support import aws
from tests.support.browser import Page, without_secrets
from tests.support.people import (
    DANA,
    MAIL,
    NEW_PASSWORD,
    Person,
    code_in,
    is_account,
    link_in,
)

PATHS = ["/sign-up", "/forgot-password"]


@pytest.mark.parametrize("path", PATHS)
def test_no_answer_and_no_call_tells_whether_an_address_has_an_account(server, dana, waiting, path):
    server.command("user", "set", DANA, "--locale", "de")
    server.wait(3600)
    Person(server, "warm@example.org").ask(path)

    def seen(address):
        person, first = Person(server, address), len(server.wire.calls)
        pages = [person.ask(path)]
        pages += [person.browser.submit(pages[0], code="00000000") for _ in range(6)]
        pages += [person.ask(path) for _ in range(5)]
        calls = [(call.operation, call.pk.partition("#")[0]) for call in server.wire.calls[first:]]
        return [
            (p.status_code, sorted(p.headers), without_secrets(p, address)) for p in pages
        ], calls

    seen("none@example.net")  # It takes the counts of earlier hours away.
    known, unknown = seen(DANA), seen("nana@example.org")
    assert known[0] == unknown[0]
    assert [c for c in known[1] if c[1] != "attempts"] == [
        c for c in unknown[1] if c[1] != "attempts"
    ]


def test_signing_up_again_tells_the_owner_and_sends_no_code(server, dana):
    Person(server, DANA.upper()).ask("/sign-up")
    (message,) = server.mail()
    assert "already have an account" in message["subject"]
    assert not re.search(r"\b[0-9]{8}\b", message["text"])


@pytest.fixture(params=PATHS)
def asked(request, server):
    """Somebody at the page for the code, and the code."""
    if request.param == "/forgot-password":
        Person(server).sign_up()
    person = Person(server)
    return person.browser, person.ask(request.param), code_in(server.mail()[-1])


def test_a_code_works_once_however_it_is_spaced(asked):
    browser, page, code = asked
    assert "new_password" in browser.submit(page, code=f" {code[:4]} {code[4:]}").text
    assert "has been used" in browser.submit(page, code=code).text


def test_a_code_lasts_fifteen_minutes(server, asked):
    browser, page, code = asked
    server.wait(899)
    assert "not right" in browser.submit(page, code="0").text
    server.wait(1)
    assert "has expired" in browser.submit(page, code=code).text


@pytest.mark.parametrize(("wrong", "works"), [(4, True), (5, False)])
def test_a_code_allows_five_guesses(asked, wrong, works):
    browser, page, code = asked
    for _ in range(wrong):
        assert "not right" in browser.submit(page, code="1").text
    assert ("new_password" in browser.submit(page, code=code).text) == works


def test_a_code_is_of_no_use_in_another_browser(server, asked):
    _, page, code = asked
    other = Person(server)
    assert "not right" in other.browser.submit(other.ask(Page(page).action), code=code).text
    assert other.browser.submit(page, code=code).status_code == 403


def test_an_address_gets_five_messages_an_hour_from_anywhere(server):
    def ask(number):
        return Person(
            server, DANA.title() if number % 2 else DANA, source=f"198.51.100.{number}"
        ).ask("/sign-up")

    assert [ask(number).status_code for number in range(7)] == [200] * 5 + [429] * 2
    assert len(server.mail()) == 5
    server.wait(3600)
    assert ask(0).status_code == 200


def test_a_source_is_limited_by_its_network(server):
    server.settings(mail=MAIL["mail"] | {"per_source_per_hour": 2})
    people = [Person(server, f"p{n}@example.org", source=f"2001:db8::{n}") for n in range(3)]
    assert [person.ask("/sign-up").status_code for person in people] == [200, 200, 429]
    assert Person(server).ask("/sign-up").status_code == 200


@pytest.mark.parametrize("path", PATHS)
def test_a_stranger_who_uses_up_the_allowance_has_mailed_the_way_round_it(server, dana, path):
    server.wait(3600)
    stranger, owner = Person(server, source="198.51.100.9"), Person(server)
    for _ in range(5):
        stranger.ask(path)
    link = link_in(server.mail()[0])
    server.wait(3599)
    refused = owner.ask("/forgot-password")
    assert (refused.status_code, "Use the link" in refused.text) == (429, True)

    page = owner.browser.open(link)
    assert f'value="{DANA}"' in page.text
    page = owner.browser.submit(
        owner.browser.submit(page, email=DANA), code=code_in(server.mail()[0])
    )
    assert is_account(owner.browser.submit(page, new_password=NEW_PASSWORD))


def test_that_link_is_for_its_own_address_and_for_a_while(server, dana):
    dana.ask("/forgot-password")
    link, victim = link_in(server.mail()[0]), Person(server, "victim@example.org")
    for _ in range(5):
        victim.ask("/forgot-password")
    assert dana.browser.submit(dana.browser.open(link), email=victim.address).status_code == 429
    server.wait(4500)
    for url in (link, link[:-4], link + "!"):
        assert 'name="ticket"' not in dana.browser.open(url).text


def test_an_outage_of_the_queue_is_a_503_that_costs_no_allowance(server, stranger):
    server.wire.always("SendMessage", "", aws.time_out)
    assert {stranger.ask("/sign-up").status_code for _ in range(6)} == {503}
    server.wire.mend()
    assert is_account(stranger.sign_up())


@pytest.mark.parametrize("path", PATHS)
def test_a_post_without_the_pages_form_mails_nobody(server, dana, path):
    response = dana.browser.http.post(path, data={"email": DANA})
    assert (response.status_code, "not started in this browser" in response.text) == (403, True)
    assert server.mail() == []
