from msgspec.structs import replace

from tests.support.apps import bearer
from tests.support.directories import assert_error
from tests.support.operators import Program, admit


def rotated(server, *options):
    return server.command("client", "scim-token", "hr", *options, "--json")["token"]


def works(scim, *tokens):
    return [scim("GET", "/Schemas", headers=bearer(token)).is_success for token in tokens]


def test_the_old_token_works_for_the_overlap_and_no_token_is_stored(server, scim, log):
    first, second = scim.token, rotated(server, "--overlap", "2h")
    server.wait(7199)
    assert works(scim, first, second) == [True, True]
    server.wait(1)
    assert works(scim, first, second) == [False, True]
    third = rotated(server, "--overlap", "0")
    server.apply()
    assert works(scim, second, third) == [False, True]
    assert third.partition(".")[2] not in str(server.snapshot()) + str(log())


def test_a_fixed_token_is_good_for_nothing_else(server, scim):
    for path in ("/admin/v1/users", "/userinfo"):
        assert scim.http.get(path, headers=bearer(scim.token)).status_code == 401
    form = {"grant_type": "client_credentials"}
    assert scim.http.post("/token", data=form, auth=("hr", scim.token)).is_client_error
    for wrong in (scim.token + "x", "scim_", "scim_!.x", "scim_d2Vi." + scim.token[-43:]):
        response = scim("GET", "/Users", headers=bearer(wrong))
        assert_error(response, 401, None, "The token is wrong")
        assert "invalid_token" in response.headers["WWW-Authenticate"]
    assert "does not give it the scope" in server.run("client", "scim-token", "web").stderr


def test_disabling_the_client_or_taking_its_scope_ends_the_token_for_good(server, scim):
    server.command("client", "disable", "hr")
    server.command("client", "enable", "hr")
    second = rotated(server)
    assert works(scim, scim.token, second) == [False, True]
    server.change("clients", "hr", scope="read")
    server.change("clients", "hr", scope="scim")
    assert works(scim, second) == [False]


def test_an_access_token_needs_the_scope(server):
    admit(server, scope="scim admin:write")
    Program(server, prefix="/scim/v2", scope="scim").ok("POST", "/Users", {"userName": "dana"})
    response = Program(server, prefix="/scim/v2", scope="admin:write")("GET", "/Users")
    assert_error(response, 403, None, "lacks the scope scim")


def test_a_token_does_not_work_for_a_disabled_client_that_still_has_it(server, scim):
    """As a command of an earlier release would leave it."""
    server.target.clients.change("hr", lambda client: replace(client, disabled=True))
    assert works(scim, scim.token) == [False]
