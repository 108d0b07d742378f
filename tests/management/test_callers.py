"""Who may call the admin API, and how nobody else comes to."""

import pytest

from tests.support.apps import App, SecretApp, assert_refused, bearer, granted
from tests.support.browser import answer_of
from tests.support.configuration import CALLBACKS, NOTES, PASSWORD, SECRET, TOKEN_EXCHANGE
from tests.support.operators import Administrator, Program, admit, assert_problem
from tests.support.server import ISSUER

ADMIN = f"{ISSUER}/admin"


def test_the_token_is_for_the_built_in_resource(server, api):
    token = granted(api.app.client_credentials(resource=ADMIN, scope="admin:read"))
    assert api.app.claims(token, ADMIN)["scope"] == "admin:read"
    metadata = granted(api.http.get("/.well-known/oauth-authorization-server"))
    assert "admin:read" not in metadata["scopes_supported"]


def test_without_a_token_there_is_a_challenge(server):
    response = server.http().get("/admin/v1/users")
    assert_problem(response, 401, "no access token")
    assert response.headers["WWW-Authenticate"].startswith('Bearer realm="admin"')
    assert "Access-Control-Allow-Origin" not in response.headers


def test_another_apis_token_is_refused(server, api):
    assert_problem(Program(server, "backend")("GET", "/users"), 401, f"not for {ADMIN}")


@pytest.mark.parametrize(
    ("scope", "statuses"),
    [("admin:read", [200, 403]), ("admin:write", [200, 201]), ("scim", [403, 403])],
)
def test_each_scope_opens_its_own(server, scope, statuses):
    admit(server, scope="admin:read admin:write scim")
    api = Program(server, scope=scope)
    answers = [api("GET", "/users"), api("POST", "/users", {"username": "dana"})]
    assert [answer.status_code for answer in answers] == statuses


@pytest.mark.parametrize(
    ("end", "status"),
    [
        (lambda server, api: granted(api.app.revoke(api.token)), 401),
        (lambda server, api: server.target.clients.remove("ops"), 401),
        (lambda server, api: server.command("client", "disable", "ops"), 401),
        (lambda server, api: admit(server, scope="scim"), 403),
        (lambda server, api: server.wait(600), 401),
    ],
    ids=["revoked", "deleted, with warm caches", "disabled", "scope withdrawn", "expired"],
)
def test_each_call_sees_that_the_token_has_ended(server, api, end, status):
    api.ok("GET", "/users")
    end(server, api)
    assert api("GET", "/users").status_code == status


def test_a_bound_token_needs_a_new_proof_each_time(server, api):
    token = granted(api.app.client_credentials(api.app.dpop()))["access_token"]
    assert_problem(api.http.get("/admin/v1/users", headers=bearer(token)), 401, "bound to a key")
    headers = api.app.with_proof(token, url=f"{ADMIN}/v1/users")
    assert api.http.get("/admin/v1/users", headers=headers).status_code == 200
    assert_problem(api.http.get("/admin/v1/users", headers=headers), 401, "replay")


def test_a_users_token_counts_only_for_an_administrator_with_a_second_factor(server):
    server.change("clients", "web", scope="admin:read")

    def call(app, username):
        code = answer_of(app.browser.approve(app.authorize(scope="admin:read"), username))["code"]
        return Program(server, token=granted(app.redeem(code))["access_token"])

    server.settings(administrators=["bob"])
    for username in ("alice", "bob"):
        assert_problem(
            call(SecretApp(server, "web"), username)("GET", "/users"), 403, "second factor"
        )
    app = SecretApp(server, "web")
    app.browser = Administrator(server).browser
    api = call(app, "bob")
    api.ok("GET", "/users")
    server.settings(administrators=[])
    assert_problem(api("GET", "/users"), 403, "administrator's")


def test_only_the_file_gives_the_scopes(server, api):
    new = {"client_id": "mine", "scope": "admin:write"}
    assert_problem(api("POST", "/clients", new), 400, "only the configuration file")
    api.ok("POST", "/clients", {"client_id": "mine"})
    assert_problem(api("PATCH", "/clients/mine", {"scope": "scim"}), 400, "only the configuration")
    assert_problem(api("PATCH", "/clients/mine", {"admin_scopes": ["scim"]}), 400, "unknown field")
    assert "only the configuration" in server.run("client", "set", "mine", "--scope", "scim").stderr

    server.settings(registration="open")
    metadata = {"redirect_uris": [CALLBACKS["spa"]], "scope": "read admin:write"}
    registered = api.http.post("/register", json=metadata).json()
    assert registered["scope"] == "read"
    page = App(server, registered["client_id"]).authorize(scope="admin:write", resource=ADMIN)
    assert "invalid_scope" in page.text


@pytest.mark.parametrize(
    ("section", "name", "changes", "mistake"),
    [
        (
            "clients",
            "ops",
            {"grant_types": [TOKEN_EXCHANGE], "exchange_from": [NOTES], "exchange_to": [ADMIN]},
            "not a resource",
        ),
        ("clients", "wallet", {"scope": "admin:read"}, "every installation"),
        ("settings", "", {"registration_scopes": ["scim"]}, "no resource defines"),
        ("settings", "", {"administrators": ["nobody"]}, "neither a user in this file"),
    ],
)
def test_the_file_cannot_pass_them_on(server, api, section, name, changes, mistake):
    with pytest.raises(Exception, match=mistake):
        server.change(section, name, **changes) if name else server.settings(**changes)


def test_an_exchange_does_not_reach_it(server, api):
    policy = {"exchange_from": [NOTES], "exchange_to": [NOTES], "scope": "read admin:read"}
    server.change("clients", "ops", grant_types=["client_credentials", TOKEN_EXCHANGE], **policy)
    form = {
        "grant_type": TOKEN_EXCHANGE,
        "subject_token": granted(api.app.client_credentials(scope="read"))["access_token"],
        "subject_token_type": "urn:ietf:params:oauth:token-type:access_token",
    }
    response = api.app.post("/token", form | {"resource": ADMIN, "scope": "admin:read"})
    assert_refused(response, 400, "invalid_target", "not in exchange_to")


def test_a_scope_of_the_same_name_stays_its_resources(server, capsys):
    """As in a file from before the admin API."""
    server.change("resources", NOTES, scopes={"read": "a", "write": "b", "admin:read": "c"})
    admit(server, scope="admin:read")
    assert "Your resources define admin:read" in capsys.readouterr().err
    app = SecretApp(server, "ops")
    assert app.claims(granted(app.client_credentials()))["aud"] == NOTES
    assert app.client_credentials(resource=ADMIN, scope="admin:read").status_code == 400

    secret = server.command("client", "create", "own", "--scope", "admin:read", "--json")
    server.change("resources", NOTES, scopes={"read": "a", "write": "b"})
    assert "so ops gets that at this server's admin API" in capsys.readouterr().err
    left = Program(server, "own", client_secret=secret["client_secret"])
    assert_problem(left("GET", "/users"), 403, "lacks the scope")


def test_no_caller_gets_the_secret_of_a_client_with_rights_here(server, api):
    admit(server, "directory", "scim")
    for client_id in ("ops", "directory"):
        assert_problem(api("POST", f"/clients/{client_id}/rotate-secret"), 403, "an admin scope")
    granted(SecretApp(server, "directory").client_credentials(client_secret=SECRET))


def test_a_secret_that_was_rotated_in_advance_gets_no_admin_scope(server, api):
    rotated = api.ok("POST", "/clients/backend/rotate-secret")["client_secret"]
    before = server.snapshot()
    with pytest.raises(Exception, match="has been rotated"):
        server.change("clients", "backend", scope="admin:read")
    assert server.snapshot() == before
    server.change("clients", "backend", client_secret=SECRET + "2")
    assert SecretApp(server, "backend").client_credentials(client_secret=rotated).status_code == 401

    own = server.command("client", "rotate-secret", "backend", "--json")["client_secret"]
    server.change("clients", "backend", scope="admin:read admin:write")
    Program(server, "backend", client_secret=own).create()


def test_a_name_that_was_taken_in_advance_makes_no_administrator(server, api):
    path = api.create("support", password=PASSWORD)
    server.config["settings"]["administrators"] = ["support"]
    before = server.snapshot()
    with pytest.raises(Exception, match="did not make the user"):
        server.change("users", "support")
    assert server.snapshot() == before
    server.settings(administrators=[path.removeprefix("/users/")])
    assert api.ok("GET", path)["administrator"]


def test_each_change_is_one_line_that_says_who(server, api, log):
    before = len(log())
    user = api.ok("POST", "/users", {"username": "dana", "password": "a long, secret phrase"})
    (line,) = log()[before:]
    expected = {"actor": "ops", "change": "create_user", "subject": user["sub"], "status": 201}
    assert expected.items() <= line.items()
    assert "secret phrase" not in str(line)


def test_by_default_there_is_no_function_no_index_and_no_such_scope(new_server, capsys):
    server = new_server()
    admit(server)
    assert "EnableAdmin=true" in capsys.readouterr().err
    assert "AdminFunction" not in server.functions
    assert {server.http().get(path).status_code for path in ("/admin", "/admin/v1/users")} == {404}
    assert (
        "GlobalSecondaryIndexes" not in server.template.resources("AWS::DynamoDB")["RegistryTable"]
    )
    response = SecretApp(server, "ops").client_credentials(scope="admin:read")
    assert_refused(response, 400, "invalid_scope", "unknown")


def test_a_rotated_secret_does_not_stop_a_change_that_gives_no_admin_scope(server, backend):
    rotated = server.command("client", "rotate-secret", "backend", "--json")["client_secret"]
    server.change("clients", "backend", scope="read")
    assert granted(backend.client_credentials(client_secret=rotated))["scope"] == "read"
