import hashlib
import time
from unittest import mock

import httpx
import pytest
from botocore.exceptions import ClientError

from grantline.protocol.errors import Unavailable
from grantline_cli import cloudformation
from grantline_cli.doctor.proxy import examine_proxy
from grantline_cli.target import connect
from tests.edge.cloud import API, OWN, TARGET, THEIRS, Cloud, CutOff
from tests.support.server import Server

DEPLOY, ROTATE = (("edge", verb, "--stack", "auth") for verb in ("deploy", "rotate"))
CERTIFICATE = "arn:aws:acm:us-east-1:123456789012:certificate/abc"


@pytest.fixture(scope="module")
def own_server(tmp_path_factory):
    return Server(tmp_path_factory.mktemp("edge"))


@pytest.fixture
def cloud(own_server, monkeypatch, log):
    cloud = Cloud(own_server, HostedZoneId="Z1", LogRetentionDays="7")
    cloud.slept = []
    monkeypatch.setattr(cloudformation, "session", lambda: cloud)
    monkeypatch.setattr(httpx, "Client", _offline(httpx.Client, cloud))
    monkeypatch.setattr(time, "sleep", cloud.slept.append)
    return cloud


def _offline(client, cloud):
    return lambda **options: client(**options) if "transport" in options else cloud.http()


def statuses(cloud):
    """Of a viewer, and of somebody who goes round the edge."""
    return [cloud.get(f"{origin}/jwks.json").status_code for origin in (cloud.server.issuer, API)]


def never_refusing_viewers(cloud, cut_after=None):
    def on_change():
        assert statuses(cloud)[0] == 200
        if len(cloud.changes) == cut_after:
            raise CutOff

    cloud.changes.clear()
    cloud.on_change = on_change


def findings(cloud):
    with cloud.http() as http:
        return [(f.verdict, f.detail) for f in examine_proxy(connect("auth", None), http)]


def test_one_command_puts_the_edge_in_front_and_closes_the_api(cloud):
    never_refusing_viewers(cloud)
    shown = cloud.server.command(*DEPLOY, "--json")
    assert shown == {"issuer": cloud.server.issuer, "stack": OWN[1], "target": TARGET}
    assert statuses(cloud) == [200, 403]
    assert cloud.stacks[OWN]["DomainName"] == "auth.example.com"
    assert f"https://{cloud.stacks[OWN]['OriginDomainName']}" == API
    assert cloud.stacks[THEIRS]["LogRetentionDays"] == "7"
    assert findings(cloud) == [("ok", "The API refuses requests that go round it.")]


def test_a_second_run_changes_only_what_it_is_given(cloud):
    cloud.server.command(*DEPLOY, "--form-limit", 50)
    before = dict(cloud.stacks[OWN])
    never_refusing_viewers(cloud)
    cloud.server.command(*DEPLOY)
    assert cloud.changes == []
    cloud.server.command(*DEPLOY, "--request-limit", 900)
    assert cloud.stacks[OWN] == before | {"FormLimit": "50", "RequestLimit": "900"}


def test_a_viewer_cannot_forge_their_address(cloud, log):
    cloud.server.command(*DEPLOY)
    forged = {"Grantline-Viewer-Address": "198.51.100.1", "X-Forwarded-For": "198.51.100.1"}
    for path in ("/userinfo", "/jwks.json"):
        cloud.get(cloud.server.issuer + path, headers=forged)
        assert log(1)[0]["source_address"] == "192.0.2.9"


def test_a_rotation_refuses_no_viewer_and_shows_no_secret(cloud):
    printed = str(cloud.server.command(*DEPLOY))
    old = cloud.stacks[OWN]["Secret"]
    never_refusing_viewers(cloud)
    printed += str(cloud.server.command(*ROTATE))
    headers = {"Grantline-Proxy-Secret": old, "Grantline-Viewer-Address": "192.0.2.1"}
    assert cloud.get(f"{API}/jwks.json", headers=headers).status_code == 403
    assert statuses(cloud) == [200, 403]
    for secret in (old, cloud.stacks[OWN]["Secret"]):
        assert secret not in printed + str(cloud.stacks[THEIRS])


@pytest.mark.parametrize("command", [DEPLOY, ROTATE], ids=["deploy", "rotate"])
@pytest.mark.parametrize("steps", [1, 2])
def test_deploy_finishes_what_was_cut_off(cloud, command, steps):
    if command == ROTATE:
        cloud.server.command(*DEPLOY)
    never_refusing_viewers(cloud, cut_after=steps)
    with pytest.raises(CutOff):
        cloud.server.run(*command)
    assert "`grantline edge deploy`" in cloud.server.run(*ROTATE).stderr
    cloud.server.command(*DEPLOY)
    assert cloud.stacks[THEIRS]["ProxySecretHashes"] == cloud.stacks[OWN]["SecretHash"]
    assert statuses(cloud) == [200, 403]


def test_with_dns_elsewhere_the_api_stays_open_until_the_record_has_moved(cloud):
    cloud.stacks[THEIRS]["HostedZoneId"] = ""
    never_refusing_viewers(cloud)
    result = cloud.server.run(*DEPLOY, "--certificate", CERTIFICATE)
    assert (result.returncode, f"must point to {TARGET}" in result.stderr) == (1, True)
    assert statuses(cloud) == [200, 200]
    assert findings(cloud)[0][0] == "FAILED"
    cloud.dns_was_moved = True
    cloud.server.command(*DEPLOY)
    assert statuses(cloud) == [200, 403]


def test_another_proxy_stays_welcome_until_the_record_has_moved(cloud):
    theirs = hashlib.sha256(b"t" * 32).hexdigest()
    cloud.stacks[THEIRS] |= {"HostedZoneId": "", "ProxySecretHashes": theirs}
    cloud.redeploy()
    assert cloud.server.run(*DEPLOY, "--certificate", CERTIFICATE).returncode == 1
    own = cloud.stacks[OWN]["SecretHash"]
    assert cloud.stacks[THEIRS]["ProxySecretHashes"] == f"{theirs},{own}"


@pytest.mark.parametrize("renames", [False, True])
def test_the_challenge_is_restored_only_where_the_gateway_renames_it(cloud, renames):
    cloud.renames_challenge = renames
    cloud.server.command(*DEPLOY)
    assert cloud.stacks[OWN]["RestoreChallenge"] == str(renames).lower()
    response = cloud.get(f"{cloud.server.issuer}/userinfo")
    assert (response.status_code, response.headers["WWW-Authenticate"][:6]) == (401, "Bearer")


def test_dns_is_not_moved_to_an_edge_that_does_not_reach_the_api(cloud):
    cloud.spoil = lambda headers: headers.update({"Padding": "x" * 10_240})
    assert "DNS was left as it is" in cloud.server.run(*DEPLOY).stderr
    assert (cloud.stacks[THEIRS]["EdgeTarget"], statuses(cloud)) == ("", [200, 200])


def test_the_api_is_opened_again_if_it_refuses_the_edge(cloud):
    cloud.spoil = lambda headers: headers.pop("Grantline-Viewer-Address")
    assert "put back as it was" in cloud.server.run(*DEPLOY).stderr
    assert statuses(cloud) == [200, 200]


def test_a_failed_creation_names_its_cause_and_can_be_tried_again(cloud):
    cloud.fails = True
    assert "Distribution: CNAMEAlreadyExists" in cloud.server.run(*DEPLOY).stderr
    assert statuses(cloud) == [200, 200]
    cloud.fails = False
    cloud.server.command(*DEPLOY)
    assert statuses(cloud) == [200, 403]


@pytest.mark.parametrize(
    ("parameters", "options", "words"),
    [
        ({"Issuer": ""}, (), "needs a domain of yours"),
        ({"Issuer": "https://auth.example.com:8443"}, (), "only https on port 443"),
        ({"DomainName": "origin.example.com"}, (), "DomainName is not its Issuer's"),
        ({"HostedZoneId": ""}, (), "needs a certificate for auth.example.com in us-east-1"),
        ({}, ("--certificate", CERTIFICATE.replace("us-east", "eu-west")), "in us-east-1"),
        ({}, ("--form-limit", 9), "--form-limit"),
        ({}, ("--stack", "other"), "other does not exist"),
    ],
)
def test_what_cannot_work_is_refused_before_any_change(cloud, parameters, options, words):
    cloud.stacks[THEIRS] |= parameters
    cloud.redeploy()
    result = cloud.server.run(*DEPLOY, *options)
    assert (bool(result.returncode), words in result.stderr, cloud.changes) == (True, True, [])


def test_an_earlier_releases_stack_is_sent_to_make_deploy(cloud):
    del cloud.stacks[THEIRS]["EdgeTarget"]
    assert "Run `make deploy` first" in cloud.server.run(*DEPLOY).stderr


def withdraw_a_key(cloud):
    def kids():
        keys = cloud.server.command("key", "list", "--stack", "auth", "--json")
        return [key["kid"] for key in keys if key["alg"] == "ES256"]

    kid = kids()[0]
    result = cloud.server.run("key", "withdraw", "--stack", "auth", "--", kid)
    assert kid not in kids()
    return result


def test_withdrawing_a_key_empties_the_cache_once_the_functions_have_forgotten_it(cloud):
    cloud.server.command(*DEPLOY)
    assert withdraw_a_key(cloud).returncode == 0
    (invalidation,) = cloud.invalidations
    assert (invalidation["DistributionId"], cloud.slept[-1]) == ("E1", 31)


@pytest.mark.parametrize("cause", ["AccessDenied", "auth-edge-eu-west-1 does not exist"])
def test_withdrawing_a_key_fails_aloud_if_the_cache_stays_full(cloud, cause):
    cloud.server.command(*DEPLOY)
    if cause == "AccessDenied":
        denied = ClientError({"Error": {"Code": cause}}, "CreateInvalidation")
        cloud.invalidations = mock.Mock(append=mock.Mock(side_effect=denied))
    else:
        del cloud.stacks[OWN]
    result = withdraw_a_key(cloud)
    assert (result.returncode, cause in result.stderr) == (1, True)
    assert "The keys are withdrawn, but CloudFront may list them for 14 more" in result.stderr


def test_withdrawing_a_key_reminds_those_who_have_their_own_proxy(cloud):
    cloud.stacks[THEIRS]["ProxySecretHashes"] = "0" * 64
    result = withdraw_a_key(cloud)
    assert (result.returncode, "empty its cache in 30 seconds" in result.stderr) == (0, True)


def test_doctor_warns_of_open_sign_up_with_no_firewall(new_server, monkeypatch):
    server = new_server(MailIdentity="example.com")
    monkeypatch.setattr(type(server.target), "is_local", False)
    assert [*examine_proxy(server.target, None)] == []
    server.settings(sign_up="open", mail={"from": "a@example.com"})
    (finding,) = examine_proxy(server.target, None)
    assert (finding.verdict, "no firewall" in finding.detail) == ("warning", True)


def test_doctor_goes_on_if_it_may_not_read_the_settings(cloud):
    target = connect("auth", None)
    with mock.patch.object(type(target.catalogs), "current", side_effect=Unavailable("Denied.")):
        (finding,) = examine_proxy(target, None)
    assert (finding.verdict, "Not checked" in finding.detail) == ("warning", True)


def test_doctor_finds_an_api_that_should_be_closed_and_is_not(cloud):
    cloud.stacks[THEIRS]["ProxySecretHashes"] = "0" * 64  # The functions do not have it.
    assert findings(cloud) == [("FAILED", "A request straight to the API got 200, not 403.")]
