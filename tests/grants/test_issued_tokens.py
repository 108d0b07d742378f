"""Whether an access token that verifies still counts."""

from tests.support.apps import granted
from tests.support.configuration import NOTES, PHOTOS
from tests.support.operators import Program, admit, assert_problem


def test_removing_a_resource_ends_its_tokens_for_good_and_no_others(server, web, log):
    server.change("clients", "web", scope="read photos")
    code = web.code(scope="read photos", resource=[NOTES, PHOTOS])
    photos = granted(web.redeem(code, resource=PHOTOS))
    notes = granted(web.refresh(photos, resource=NOTES))
    assert web.introspect(photos["access_token"])["active"]
    for uri in ("https://other.example.com", PHOTOS):
        server.config["resources"][1]["resource"] = uri
        server.apply()
        assert web.introspect(photos["access_token"]) == {"active": False}
        assert "Its resource has been removed" in log(last=1)[0]["inactive"]
        assert web.introspect(notes["access_token"])["active"]


def test_an_instance_claim_that_cannot_be_opened_ends_its_token(server, wallet, backend, log):
    claims, header = wallet.claims(granted(wallet.present())), {"typ": "at+jwt"}
    assert backend.introspect(server.sign(header, claims))["active"]
    assert backend.introspect(server.sign(header, claims | {"jti": "other"})) == {"active": False}
    assert "instance key" in log(last=1)[0]["inactive"]


def test_the_admin_api_takes_no_installations_own_token(server, wallet):
    admit(server)
    program = Program(server, token=granted(wallet.present())["access_token"])
    assert_problem(program("GET", "/users"), 401, "It is an installation's own")
