"""From an app's sign-in page to an account."""

import json

import pytest

from tests.support.apps import granted
from tests.support.authenticator import Authenticator
from tests.support.browser import Browser, Page, answer_of
from tests.support.configuration import PASSWORD
from tests.support.people import (
    DANA,
    NEW_PASSWORD,
    Person,
    is_account,
)


def test_a_stranger_ends_up_signed_in_to_the_app(server, web):
    dana = Person(server, browser=web.browser)
    consent = dana.sign_up(web.authorize(scope="openid profile email"))
    claims = web.identity(granted(web.redeem(answer_of(web.browser.approve(consent))["code"])))
    assert (claims["email"], claims["email_verified"], claims["amr"]) == (DANA, True, ["pwd"])
    assert is_account(dana.sign_in(name=DANA.upper()))


def test_the_address_reaches_an_app_only_with_the_email_scope(server, web):
    Person(server, browser=web.browser).sign_up()
    assert DANA not in str(web.identity(web.tokens(scope="openid profile")))


def test_a_passkey_can_be_the_only_way_in(server, web):
    dana, device = Person(server, browser=web.browser), Authenticator()
    page = dana.prove("/sign-up", web.authorize(scope="openid"))
    consent = web.browser.submit(page, passkey=device.create(page))
    claims = web.identity(granted(web.redeem(answer_of(web.browser.approve(consent))["code"])))
    assert claims["amr"] == ["hwk", "mfa"]
    assert server.users.find(claims["sub"]).password_hash is None
    other = Browser(server.http())
    assert is_account(device.sign_in(other, other.open("/account")))


def test_nothing_is_stored_for_an_address_until_the_last_step(server, stranger):
    before = server.items("RegistryTable")
    squatter = Person(server, source="198.51.100.7")
    squatter.ask("/sign-up")
    page = stranger.prove("/sign-up")
    assert server.items("RegistryTable") == before
    assert is_account(stranger.browser.submit(page, new_password=PASSWORD))


def test_of_two_who_prove_one_address_only_the_first_gets_it(server, stranger):
    late = Person(server)
    page = late.prove("/sign-up")
    stranger.sign_up()
    assert (
        "Another account has that address"
        in late.browser.submit(page, new_password=NEW_PASSWORD).text
    )
    assert len([*server.users.all(origin="sign_up")]) == 1
    assert is_account(late.sign_in())


def test_a_rival_between_the_claim_and_the_write_leaves_one_account(server, stranger):
    rival = Person(server)
    pages = stranger.prove("/sign-up"), rival.prove("/sign-up")
    server.wire.overtake(
        "PutItem", "user#", lambda: rival.browser.submit(pages[1], new_password=NEW_PASSWORD)
    )
    assert "Another account" in stranger.browser.submit(pages[0], new_password=PASSWORD).text
    assert len([*server.users.all(origin="sign_up")]) == 1
    assert is_account(rival.sign_in(NEW_PASSWORD))


def test_a_weak_password_is_refused_and_another_may_follow(stranger):
    page = stranger.browser.submit(stranger.prove("/sign-up"), new_password="1234567890")
    assert "too common" in page.text
    assert is_account(stranger.browser.submit(page, new_password=PASSWORD))


def test_a_proven_address_makes_one_account(server, stranger):
    page = stranger.prove("/sign-up")
    stranger.browser.submit(page, new_password=PASSWORD)
    server.command("user", "delete", DANA)
    assert "has been used" in stranger.browser.submit(page, new_password=PASSWORD).text
    assert server.users.find_by_name(DANA) is None


def test_the_password_cannot_be_sent_in_place_of_the_code(server, stranger):
    assert (
        "not right" in stranger.browser.submit(stranger.ask("/sign-up"), new_password=PASSWORD).text
    )
    assert server.users.find_by_name(DANA) is None


def test_the_choice_cannot_wait_for_ever(server, stranger):
    page = stranger.prove("/sign-up")
    server.wait(900)
    assert "has expired" in stranger.browser.submit(page, new_password=PASSWORD).text


def test_it_is_closed_by_default(server, spa):
    del server.config["settings"]["sign_up"]
    server.apply()
    assert [link.partition("?")[0] for link in Page(spa.authorize()).links] == ["/forgot-password"]
    assert spa.browser.open("/sign-up").status_code == 404


@pytest.mark.parametrize("change", [{"sign_up": "closed"}, {"sign_up_domains": ["example.net"]}])
def test_closing_it_stops_those_who_are_halfway(server, stranger, change):
    page = stranger.prove("/sign-up")
    server.settings(**change)
    stranger.browser.submit(page, new_password=PASSWORD)
    assert server.users.find_by_name(DANA) is None


@pytest.mark.parametrize(
    ("address", "is_admitted"),
    [
        ("dana@Example.ORG", True),
        ("dana@xn--bcher-kva.example", True),
        ("dana@mail.example.org", False),
        ("dana@notexample.org", False),
        ("example.org@example.net", False),
    ],
)
def test_only_the_listed_domains(server, address, is_admitted):
    server.settings(sign_up_domains=["EXAMPLE.org", "bücher.example"])
    page = Person(server, address).ask("/sign-up")
    assert ("cannot be used here" not in page.text, len(server.mail())) == (
        is_admitted,
        is_admitted,
    )


@pytest.mark.parametrize(
    "address",
    [
        *(
            "",
            "dana",
            "dana@",
            "@example.org",
            "dana@example",
            "da na@example.org",
            "a@b@example.org",
        ),
        *(
            "dana@example.org\r\nBcc: x@example.net",
            "dana@example.org, x@example.net",
            "<dana@example.org>",
        ),
        *(
            "=?utf-8?q?x?=@example.org",
            "dänä@example.org",
            "dana@straße.example",
            "x" * 65 + "@example.org",
        ),
    ],
)
def test_a_malformed_address_gets_no_mail(server, address):
    assert "Enter an e-mail address" in Person(server, address).ask("/sign-up").text
    assert server.mail() == []


def test_with_require_totp_a_password_is_not_enough(server, stranger):
    server.settings(require_totp=True)
    assert "Set up two-step verification" in stranger.sign_up().text


@pytest.mark.parametrize(
    "entry",
    [{"username": DANA.upper()}, {"username": "dana", "email": DANA, "email_verified": True}],
)
def test_apply_takes_neither_the_user_nor_their_address(server, dana, tmp_path, entry):
    server.config["users"].append(entry | {"attributes": {"groups": ["admins"]}})
    (tmp_path / "file.json").write_text(json.dumps(server.config))
    before, result = server.snapshot(), server.run("apply", tmp_path / "file.json")
    assert (result.returncode, server.snapshot()) == (1, before)
    assert "Nothing was changed" in result.stderr


def test_pruning_leaves_them_alone(server, dana):
    server.apply()
    assert is_account(dana.sign_in())


def test_it_costs_the_same_few_calls_however_many_users_there_are(server, waiting):
    def calls(number):
        person, first = Person(server, f"person{number}@example.org"), len(server.wire.calls)
        person.sign_up()
        return [call.operation for call in server.wire.calls[first:]]

    _, second, *_, last = map(calls, range(5))
    assert second == last
    assert "Scan" not in last
    assert len(last) <= 24


@pytest.mark.parametrize(("hint", "filled_in"), [(DANA, DANA), ("dana", "")])
def test_a_login_hint_fills_the_address_in_if_it_is_one(stranger, hint, filled_in, web):
    stranger.browser = web.browser
    page = stranger.follow(web.authorize(login_hint=hint), "/sign-up")
    assert f'type="email" value="{filled_in}"' in page.text


def test_the_address_need_not_be_typed_again_after_a_slip_or_an_expired_code(server, stranger):
    assert 'value="dana@example"' in Person(server, "dana@example").ask("/sign-up").text
    page = stranger.ask("/sign-up")
    server.wait(900)
    assert f'value="{DANA}"' in stranger.browser.submit(page, code="1").text


def test_with_passkeys_off_only_a_password_is_offered(server, stranger):
    server.settings(passkeys=False)
    page = stranger.prove("/sign-up")
    assert Page(page).passkey_options is None
    assert is_account(stranger.browser.submit(page, new_password=PASSWORD))


def test_english_is_not_stored_as_a_choice(server, dana):
    assert server.users.find_by_name(DANA).locale is None
