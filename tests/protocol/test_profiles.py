"""Which e-mail addresses and standard claims a person may have."""

import pytest

from grantline.protocol import limits
from grantline.protocol.records.profile import Profile
from grantline.protocol.records.user import fold_username
from grantline.protocol.rules import addresses, profile_rules


def of_length(length):
    return f"{'a' * 64}@{'b' * 63}.{'c' * 63}.{'d' * (length - 193)}"


def faulty(**claims):
    return [problem.path[0] for problem in profile_rules.problems(Profile(**claims))]


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        (of_length(254), of_length(255)),
        ("a" * 64 + "@example.com", "a" * 65 + "@example.com"),
        ("dana@example.com", "da\N{RIGHT-TO-LEFT OVERRIDE}na@example.com"),
        ("dana@example.com", "da\0na@example.com"),
    ],
    ids=["length", "local part", "invisible", "control"],
)
def test_an_address_is_bounded_and_visible(good, bad):
    assert addresses.is_well_formed(good)
    assert not addresses.is_well_formed(bad)


@pytest.mark.parametrize(
    ("address", "sent_to"),
    [
        ("Dana@Example.COM", "Dana@Example.COM"),
        ("dana@Müller.example", "dana@xn--mller-kva.example"),
        ("dana@müller.Example", "dana@xn--mller-kva.Example"),
        ("dana@straße.example", None),
        ("dana@\N{FULLWIDTH LATIN SMALL LETTER E}xample.com", None),
    ],
)
def test_mail_goes_to_the_ascii_form_of_the_same_domain_or_nowhere(address, sent_to):
    assert addresses.for_delivery(address) == sent_to


def test_nobody_can_choose_an_address_that_folds_to_another_domains():
    lookalike = "dana@ex\N{MODIFIER LETTER SMALL A}mple.com"  # Newer than IDNA's tables.
    assert fold_username(lookalike) == "dana@example.com"
    assert addresses.for_delivery(lookalike)
    assert addresses.as_chosen(lookalike) is None


@pytest.mark.parametrize(
    ("claims", "wrong"),
    [
        ({"website": "https://a.example/ü"}, []),
        ({"website": "https://a.example/\N{RIGHT-TO-LEFT OVERRIDE}"}, ["website"]),
        ({"birthdate": "1990"}, []),
        ({"birthdate": "1990-02"}, ["birthdate"]),
        ({"birthdate": "1990-02-30"}, ["birthdate"]),
        ({"birthdate": "1990-02-03T04:05"}, ["birthdate"]),
    ],
)
def test_a_claim_must_have_its_form(claims, wrong):
    assert faulty(**claims) == wrong


@pytest.mark.parametrize(("excess", "wrong"), [(0, []), (1, ["picture"])])
def test_a_profile_is_bounded_apart_from_its_name_and_address(excess, wrong):
    links = {
        "picture": "https://a.example/".ljust(1000, "x"),
        "website": "https://".ljust(900, "x"),
    }
    room = limits.PROFILE_BYTES - 1900 - 3 * len('""')
    nickname = "x" * (room + excess)
    assert faulty(name="Dana", email="dana@example.com", nickname=nickname, **links) == wrong


@pytest.mark.parametrize(
    ("said", "is_verified"), [(True, True), ("true", True), ("false", False), (1, False)]
)
def test_a_provider_verifies_an_address_only_by_saying_true(said, is_verified):
    profile = profile_rules.from_claims({"email": "dana@example.com", "email_verified": said})
    assert profile.email_verified is is_verified
