"""POST /attest. What each verifier demands of the evidence itself is in tests/evidence."""

import base64

import pytest
from cryptography import x509
from werkzeug.wrappers import Response

from grantline.kit import SimulatedVendor
from grantline.store.phone_keys import IDLE_SECONDS
from tests.support.apps import assert_refused, granted
from tests.support.keys import KeyPair
from tests.support.phones import (
    APP,
    TEAM,
    VENDOR,
    PhoneApp,
    android,
    built_in,
    iphone,
    trust_phones,
)

STRANGER = SimulatedVendor.generate()


def assert_failed(response, check):
    assert_refused(response, 400, "invalid_evidence", f"The check '{check}' failed. ")


def test_an_attestation_is_accepted_wherever_clients_authenticate(app):
    app.renew()
    tokens = granted(app.redeem(app.pushed_code()))
    app.server.wait(3600 + 60)
    assert_refused(app.refresh(tokens), 400, "use_fresh_attestation", "has expired")
    app.renew()
    assert app.introspect(granted(app.refresh(tokens))["access_token"])["active"]


def test_the_claims_say_what_the_device_is_and_not_which(server, iphone_app):
    android_app = PhoneApp(server, android(server, patch_level=202601))
    common = {"iss", "sub", "attester", "iat", "exp", "cnf", "status"}
    said = [app.renew() for app in (iphone_app, android_app)]
    assert [{name: claims[name] for name in claims.keys() - common} for claims in said] == [
        {
            "platform": "apple",
            "app_id": f"{TEAM}.{APP}",
            "environment": "production",
            "hardware_key": False,
        },
        {
            "platform": "android",
            "app_id": APP,
            "app_version": 1,
            "security_level": "tee",
            "boot_state": "verified",
            "device_locked": True,
            "os_version": 160000,
            "os_patch_level": 202601,
            "hardware_key": True,
        },
    ]
    assert (said[0]["iss"], said[0]["sub"]) == (f"{server.issuer}/attest/phones", "wallet")
    assert said[0]["cnf"]["jwk"]["x"] == iphone_app.key.jwk["x"]


def test_required_claims_are_held_to_at_both_ends(server, android_app):
    android_app.renew()
    server.change("attesters", "phones", required_claims={"security_level": "strongbox"})
    assert_refused(android_app.present(), 401, "invalid_client_attestation", "'security_level'")
    assert_failed(android_app.attest(), "required_claims")
    strong = PhoneApp(server, android(server, security_level="strongbox"))
    strong.renew()
    granted(strong.present())


@pytest.mark.parametrize("name", ["iss", "sub", "attester"])
def test_required_claims_may_name_the_parties(server, android_app, name):
    server.change("attesters", "phones", required_claims={name: android_app.renew()[name]})
    android_app.renew()
    granted(android_app.present())
    server.change("attesters", "phones", required_claims={name: "another"})
    assert_failed(android_app.attest(), "required_claims")


@pytest.mark.parametrize(
    ("make", "phone", "policy", "check"),
    [
        (iphone, {"vendor": STRANGER}, {}, "root"),
        (iphone, {}, {"apple": {"roots": None}}, "root"),
        (iphone, {"team": "SOMEBODY12"}, {}, "app"),
        (iphone, {"bundle": "com.example.other"}, {}, "app"),
        (iphone, {"environment": "development"}, {}, "environment"),
        (android, {"vendor": STRANGER}, {}, "root"),
        (android, {}, {"android": {"roots": None}}, "root"),
        (android, {"package": "com.example.other"}, {}, "app"),
        (android, {"digest": "cd" * 32}, {}, "signing_digest"),
        (android, {"security_level": "software"}, {}, "security_level"),
        (android, {}, {"android": {"min_security_level": "strongbox"}}, "security_level"),
        (android, {"verified_boot": False}, {}, "verified_boot"),
        (android, {"patch_level": 202512}, {"android": {"min_patch_level": 202601}}, "patch_level"),
    ],
)
def test_a_refusal_names_its_check_and_stores_nothing(server, make, phone, policy, check):
    trust_phones(server, **policy)
    assert_failed(PhoneApp(server, make(server, **phone)).attest(), check)
    assert server.items("StateTable") == []


@pytest.mark.parametrize("is_renewal", [False, True])
@pytest.mark.parametrize("swapped", ["jwk", "challenge"])
def test_the_evidence_binds_the_key_and_the_challenge(app, swapped, is_renewal):
    if is_renewal:
        app.renew()
    app.server.wait(1)
    other = {"jwk": KeyPair().jwk, "challenge": app.challenge()}[swapped]
    body = app.application()
    assert_refused(app.attest(body | {swapped: other}), 400, "invalid_evidence", "key")
    granted(app.attest(body))


def test_evidence_is_good_once(app, log):
    for _ in ("first", "renewal"):
        body = app.application()
        granted(app.attest(body))
        again = app.attest(body)
        assert_refused(again, 400, "use_attestation_challenge", "has been used")
        assert again.headers["OAuth-Client-Attestation-Challenge"]
        assert "ProofReplay" in log(last=1)[0]


def test_a_challenge_must_be_ours_and_fresh(app):
    forged = app.attest(challenge="made.up")
    assert_refused(forged, 400, "use_attestation_challenge", "not one that this server issued")
    body = app.application()
    app.server.wait(app.server.target.catalogs.read().settings.proof_seconds)
    assert_refused(app.attest(body), 400, "use_attestation_challenge", "has expired")


def test_the_answers_challenge_serves_the_next_request(app):
    answer = app.attest()
    app.issued = answer.json()["client_attestation"]
    granted(
        app.present(pop=app.pop(challenge=answer.headers["OAuth-Client-Attestation-Challenge"]))
    )


def test_apples_counter_only_goes_up(iphone_app):
    iphone_app.renew()
    earlier, later = iphone_app.application(), iphone_app.application()
    granted(iphone_app.attest(later))
    assert_failed(iphone_app.attest(earlier), "counter")


def test_an_apple_key_is_attested_once(iphone_app):
    iphone_app.renew()
    iphone_app.phone._counter = 0
    assert_refused(iphone_app.attest(), 400, "use_new_key", "attested before")


def _unblocked(server):
    for blocked in (True, False):
        server.change("attesters", "phones", blocked=blocked)


@pytest.mark.parametrize(
    "forget",
    [
        lambda server: server.wait(IDLE_SECONDS),
        lambda server: trust_phones(server, apple={"roots": None}),
        _unblocked,
    ],
    ids=["idle", "root removed", "attester blocked"],
)
def test_a_forgotten_apple_key_renews_nothing(iphone_app, forget):
    iphone_app.renew()
    forget(iphone_app.server)
    assert_refused(iphone_app.attest(), 400, "use_new_key", "no attested key")


def test_a_second_root_forgets_no_key(server, iphone_app):
    iphone_app.renew()
    trust_phones(server, apple={"roots": [VENDOR.certificate, STRANGER.certificate]})
    granted(iphone_app.attest())


@pytest.mark.parametrize(
    ("apple", "check"),
    [({"bundle_ids": ["com.example.new"]}, "app"), ({"environment": "development"}, "environment")],
)
def test_a_renewal_is_held_to_todays_policy(server, iphone_app, apple, check):
    iphone_app.renew()
    trust_phones(server, apple=apple)
    assert_failed(iphone_app.attest(), check)


def test_androids_key_counts_as_hardware_only_if_it_was_attested_itself(server, android_app):
    assert [android_app.renew()["hardware_key"] for _ in ("first", "renewal")] == [True, True]

    def by_renewal_alone(key, **options):
        app = PhoneApp(server, android(server, **options))
        app.key = key
        app.application()  # Never sent, so the next evidence only commits to the key.
        return app.renew()["hardware_key"]

    assert by_renewal_alone(KeyPair()) is False
    assert by_renewal_alone(android_app.key, security_level="strongbox") is False


def test_a_key_from_an_unlocked_phone_gains_nothing_by_a_locked_ones_word(server):
    trust_phones(server, android={"verified_boot": False})
    app = PhoneApp(server, android(server, verified_boot=False))
    assert [app.renew()["hardware_key"] for _ in ("first", "renewal")] == [True, True]
    app.phone = android(server)
    app.application()
    claims = app.renew()
    assert (claims["boot_state"], claims["hardware_key"]) == ("verified", False)


class TestRevocation:
    @pytest.fixture
    def app(self, server, site):
        site.content = {"entries": {}}
        trust_phones(server, android={"revocation_list": site.url})
        return PhoneApp(server, android(server))

    @pytest.mark.parametrize("position", range(4))
    @pytest.mark.parametrize("form", ["{:x}", "00{:X}", "{}"])
    def test_any_listed_certificate_is_refused(self, app, site, position, form):
        body = app.application()
        der = base64.b64decode(body["android"]["certificates"][position])
        serial = form.format(x509.load_der_x509_certificate(der).serial_number)
        site.content = {"entries": {serial: {"status": "SUSPENDED"}}}
        assert_failed(app.attest(body), "revocation")

    def test_a_key_stops_counting_as_hardware_once_its_own_chain_is_listed(self, app, site):
        first = app.application()
        granted(app.attest(first))
        app.server.wait(30 * 86400)  # The phone has a new attestation key by now.
        assert app.renew()["hardware_key"] is True
        der = base64.b64decode(first["android"]["certificates"][1])
        serial = x509.load_der_x509_certificate(der).serial_number
        site.content = {"entries": {f"{serial:x}": {"status": "REVOKED"}}}
        app.server.wait(3600)
        assert app.renew()["hardware_key"] is False

    @pytest.mark.parametrize(
        ("said", "kept"),
        [("public, max-age=600", 600), ("Max-Age=600", 600), ("no-cache", 60), ("no-store", 60)],
    )
    def test_the_list_is_kept_as_long_as_it_says(self, app, site, said, kept):
        site.content = Response('{"entries": {}}', headers={"Cache-Control": said})
        for seconds, fetches in [(0, 1), (kept - 1, 1), (1, 2)]:
            app.server.wait(seconds)
            app.renew()
            assert len(site.requests) == fetches

    @pytest.mark.parametrize("outage", [Response(status=503), Response("<html>"), {"entries": []}])
    def test_a_copy_outlasts_an_outage_of_a_day(self, app, site, outage):
        app.renew()
        site.content = outage
        app.server.wait(3600 + 86400 - 1)
        app.renew()
        app.server.wait(1)
        assert_refused(app.attest(), 503, "temporarily_unavailable", "revocation list")
        site.content = {"entries": {}}
        app.server.wait(10)
        app.renew()

    def test_evidence_that_is_not_genuine_causes_no_fetch(self, app, site):
        app.phone = android(app.server, STRANGER)
        assert_failed(app.attest(), "root")
        assert site.requests == []


class TestSeveralAttesters:
    @pytest.fixture(autouse=True)
    def _two(self, server, android_app):
        strict = built_in(android={"min_security_level": "strongbox"})
        server.change("attesters", "strict", built_in={"android": strict["android"]})

    def test_the_first_is_used_unless_another_is_named(self, server, android_app):
        server.change("clients", "wallet", attesters=["provider", "strict", "phones"])
        assert_failed(android_app.attest(), "security_level")
        assert android_app.renew(attester="phones")["attester"] == "phones"
        granted(android_app.present())
        assert PhoneApp(server, iphone(server)).renew()["attester"] == "phones"

    def test_one_cannot_vouch_for_another_though_they_share_keys(self, server, android_app):
        android_app.renew()
        server.change("clients", "wallet", attesters=["strict"])
        assert_refused(android_app.present(), 401, "invalid_client_attestation", "does not verify")
        assert_failed(android_app.attest(attester="phones"), "platform")
        assert_failed(PhoneApp(server, iphone(server)).attest(), "platform")


def test_a_blocked_key_or_attester_gets_no_attestation(server, app):
    server.change("attesters", "provider", blocked_instances=[app.key.thumbprint])
    server.change("clients", "wallet", attesters=["phones", "provider"])
    assert_failed(app.attest(), "blocked")
    server.change("attesters", "phones", blocked=True)
    assert_failed(PhoneApp(server, android(server)).attest(), "blocked")


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"client_id": "spa"}, "not a client with a built-in attester"),
        ({"client_id": "nobody"}, "not a client with a built-in attester"),
        ({"client_id": None}, "client_id"),
        ({"challenge": 7}, "challenge"),
        ({"jwk": None}, "jwk"),
        ({"jwk": {"kty": "oct", "k": "AAAA"}}, "has a jwk that"),
        ({"android": None}, "one of apple and android"),
        ({"apple": {}}, "one of apple and android"),
        ({"android": "text"}, "android"),
    ],
)
def test_a_malformed_request_is_told_why(android_app, changes, reason):
    assert_refused(android_app.attest(**changes), 400, "invalid_request", reason)


def test_a_disabled_client_gets_no_attestation(server, app):
    server.command("client", "disable", "wallet")
    assert_refused(app.attest(), 400, "invalid_request", "not a client")


@pytest.mark.parametrize(
    "evidence",
    [
        {"android": {}},
        {"android": {"certificates": ["not base64!"]}},
        {"android": {"certificates": [7]}},
        {"android": None, "apple": {}},
        {"android": None, "apple": {"attestation": "AA", "assertion": "AA"}},
        {"android": None, "apple": {"assertion": "AA"}},
    ],
)
def test_evidence_in_the_wrong_form_fails_that_check(android_app, evidence):
    assert_failed(android_app.attest(**evidence), "format")


def test_without_the_parameter_there_is_no_function_and_apply_says_so(new_server, tmp_path):
    server = new_server()
    assert server.http().post("/attest", json={}).status_code == 404
    assert not {"AttestFunction", "AttesterKeys"} & {
        *server.functions,
        *server.template.resources("AWS::SecretsManager::Secret"),
    }
    before = server.snapshot()
    with pytest.raises(Exception, match="PARAMETERS=EnableAttester=true"):
        trust_phones(server)
    assert server.snapshot() == before


def test_the_log_names_the_client_the_attester_and_the_key(android_app, log):
    android_app.renew()
    said = {"client_id": "wallet", "attester": "phones", "instance": android_app.key.thumbprint}
    assert said.items() <= log()[-1].items()
