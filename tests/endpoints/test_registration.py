import pytest

from grantline.protocol.records.catalog import DAY
from tests.support import aws
from tests.support.apps import App, KeyApp, assert_refused, bearer, granted
from tests.support.browser import Page, answer_of
from tests.support.configuration import CALLBACKS, SECRET
from tests.support.keys import OMIT, changed, key_pair

METADATA = {
    "client_name": "Some Agent",
    "redirect_uris": [CALLBACKS["spa"]],
    "token_endpoint_auth_method": "none",
    "grant_types": ["authorization_code", "refresh_token"],
}


@pytest.fixture(autouse=True)
def _open(server):
    server.settings(registration="open", registration_scopes=["read", "photos"])


def register(server, headers=None, address="203.0.113.1", **changes):
    return server.http(address).post("/register", json=changed(METADATA, changes), headers=headers)


def registered(server, headers=None, **changes):
    response = register(server, headers, **changes)
    assert response.status_code == 201, response.text
    return response.json()


def manage(server, method, information, **arguments):
    headers = bearer(information["registration_access_token"])
    url = information["registration_client_uri"]
    return server.http().request(method, url, headers=headers, **arguments)


def test_a_client_registers_and_gets_tokens(server):
    information = registered(server, logo_uri=None, software_id="ignored")
    assert METADATA.items() <= information.items()
    assert (information["scope"], information.get("client_secret")) == ("read photos", None)
    app = App(server, information["client_id"])
    granted(app.refresh(app.tokens()))
    assert information["registration_access_token"] not in str(server.items("RegistryTable"))


def test_by_default_it_gets_a_secret(server):
    information = registered(server, token_endpoint_auth_method=OMIT)
    app = App(server, information["client_id"])
    granted(app.redeem(app.code(), client_secret=information["client_secret"]))
    assert information["client_secret_expires_at"] == 0


def test_it_may_bring_keys_as_a_browser_exports_them(server):
    jwks = {"keys": [key_pair("signer").jwk | {"ext": True}] * 5}
    information = registered(server, token_endpoint_auth_method="private_key_jwt", jwks=jwks)
    assert KeyApp(server, information["client_id"]).tokens()["scope"] == "read"


def test_it_cannot_give_itself_privileges(server):
    information = registered(
        server,
        client_id="backend",
        token_endpoint_auth_method="client_secret_post",
        client_secret=SECRET,
        grant_types=["authorization_code", "client_credentials", "password", "implicit"],
        response_types=["code", "token"],
        scope="read write",
        profile="oauth2.0",
        attesters=["provider"],
        skip_consent=True,
        self_registered=False,
    )
    (item,) = server.items("RegistryTable", "registered#dyn_")
    assert (item["profile"], item["attesters"]) == ({"S": "oauth2.1"}, {"L": []})
    assert (item["skip_consent"], item["self_registered"]) == ({"BOOL": False}, {"BOOL": True})
    assert (information["grant_types"], information["scope"]) == (["authorization_code"], "read")
    assert information["response_types"] == ["code"]
    assert information["client_secret"] != SECRET


@pytest.mark.parametrize(
    ("changes", "error", "reason"),
    [
        ({"redirect_uris": OMIT}, "invalid_redirect_uri", "is required"),
        ({"redirect_uris": ["http://a.example/"]}, "invalid_redirect_uri", "must use https"),
        ({"redirect_uris": ["javascript:a()"]}, "invalid_redirect_uri", "cannot use the scheme"),
        ({"redirect_uris": ["https://a.example"] * 11}, "invalid_client_metadata", "<= 10"),
        ({"redirect_uris": "https://a.example"}, "invalid_client_metadata", "redirect_uris"),
        ({"client_name": "a\u202eb"}, "invalid_client_metadata", "control characters"),
        ({"grant_types": ["client_credentials"]}, "invalid_client_metadata", "grant_types must"),
        ({"scope": "write"}, "invalid_client_metadata", "scope must have one of"),
        (
            {"token_endpoint_auth_method": "attest_jwt_client_auth"},
            "invalid_client_metadata",
            "enum",
        ),
        ({"token_endpoint_auth_method": "private_key_jwt"}, "invalid_client_metadata", "jwks"),
        *[
            (
                {"token_endpoint_auth_method": "private_key_jwt", "jwks": {"keys": keys}},
                "invalid_client_metadata",
                "1 to 5 public signature keys",
            )
            for keys in (1, [], [key_pair("signer").private_jwk], [key_pair("signer").jwk] * 6)
        ],
        ({"response_types": ["token"]}, "invalid_client_metadata", "must have code"),
        (
            {"token_endpoint_auth_method": "private_key_jwt", "jwks_uri": "http://127.0.0.1/"},
            "invalid_client_metadata",
            "must use https",
        ),
    ],
)
def test_bad_metadata_is_named(server, changes, error, reason):
    assert_refused(register(server, **changes), 400, error, reason)


@pytest.mark.parametrize("body", ["", "[]", '{"client_name": "\\ud800"}', "[" * 9000])
def test_a_body_that_is_no_json_object_is_refused(server, body):
    headers = {"Content-Type": "application/json"}
    response = server.http().post("/register", content=body, headers=headers)
    assert_refused(response, 400, "invalid_client_metadata", "The body")


def test_its_key_url_is_treated_as_a_strangers(server, monkeypatch):
    monkeypatch.setattr("grantline.remote.addresses.resolve", lambda host: ["10.0.0.1"])
    monkeypatch.setattr("socket.create_connection", lambda *a, **k: pytest.fail("connected"))
    keys = {"token_endpoint_auth_method": "private_key_jwt", "jwks_uri": "https://a.example/keys"}
    response = KeyApp(server, registered(server, **keys)["client_id"]).present()
    assert_refused(response, 503, "temporarily_unavailable", "does not lead to a public address")


def test_the_operators_list_of_scopes_can_be_narrowed_later(server):
    app = App(server, registered(server)["client_id"])
    tokens = app.tokens()
    server.settings(registration_scopes=["photos"])
    assert_refused(app.refresh(tokens), 400, "invalid_scope", "has none that applies")


def test_that_list_does_not_narrow_the_operators_own_clients(backend):
    assert granted(backend.client_credentials())["scope"] == "read write"


def test_its_consent_page_warns_every_time(server):
    app = App(server, registered(server)["client_id"])
    app.code()
    text = Page(app.authorize()).text
    assert "This app is unverified" in text
    assert CALLBACKS["spa"] in text


def test_its_errors_offer_a_link_and_only_a_denial_redirects(server):
    app = App(server, registered(server)["client_id"])
    response = app.authorize(scope="write")
    assert response.status_code == 400
    assert Page(response).links[0].startswith(CALLBACKS["spa"] + "?error=invalid_scope")
    denied = app.browser.submit(app.browser.sign_in(app.authorize()), decision="deny")
    assert answer_of(denied)["error"] == "access_denied"


def test_an_unused_registration_expires_and_a_used_one_outlives_its_grants(server):
    unused, used = (App(server, registered(server)["client_id"]) for _ in range(2))
    used.code()
    server.wait(86400)
    assert "is unknown" in unused.authorize().text
    server.wait(179 * 86400 - 1)
    assert Page(used.authorize()).action == "/sign-in"
    server.wait(1)
    assert "is unknown" in used.authorize().text


def test_registration_is_rate_limited_by_address(server):
    server.settings(registrations_per_hour=2)
    assert [register(server).status_code for _ in range(3)] == [201, 201, 429]
    assert register(server).headers["Retry-After"] == "3600"
    assert register(server, address="203.0.113.2").status_code == 201
    server.wait(3600)
    assert register(server).status_code == 201


def test_with_an_initial_token_a_machine_may_register(server):
    server.settings(registration="token", registration_token=SECRET)
    for headers in (None, bearer(SECRET + "x")):
        response = register(server, headers)
        assert_refused(response, 401, "invalid_token", "initial access token")
        assert response.headers["WWW-Authenticate"].startswith('Bearer error="invalid_token"')
    machine = {"grant_types": ["client_credentials"], "token_endpoint_auth_method": OMIT}
    information = registered(server, bearer(SECRET), scope="read", **machine)
    app = App(server, information["client_id"])
    granted(app.client_credentials(client_secret=information["client_secret"]))
    assert SECRET not in str(server.items("RegistryTable"))


class TestMachines:
    @pytest.fixture
    def machine(self, server):
        server.settings(registration="token", registration_token=SECRET)
        server.wait(DAY - server.now() % DAY)
        metadata = {"grant_types": ["client_credentials"], "token_endpoint_auth_method": OMIT}
        information = registered(server, bearer(SECRET), scope="read", **metadata)
        app = App(server, information["client_id"])
        app.information = information
        app.credentials = lambda: ({k: information[k] for k in ("client_id", "client_secret")}, {})
        server.wire.reset()
        return app

    def test_one_that_is_never_used_expires(self, server, machine):
        server.wait(181 * DAY - 1)
        granted(manage(server, "GET", machine.information))
        server.wait(1)
        assert machine.client_credentials().status_code == 401

    @pytest.mark.parametrize(
        "use", [App.client_credentials, lambda app: app.post("/introspect", {"token": "x"})]
    )
    def test_one_stays_while_it_is_used_and_no_longer(self, server, machine, use):
        for _ in range(3):
            server.wait(180 * DAY)
            granted(use(machine))
        server.wait(181 * DAY)
        assert use(machine).status_code == 401

    def test_a_days_use_takes_one_write(self, server, machine):
        for seconds in (0, DAY, 1, 1, 3600):
            server.wait(seconds)
            granted(machine.client_credentials())
        assert [call.operation for call in server.wire.calls if call.is_write] == ["UpdateItem"]

    def test_a_wrong_secret_keeps_nothing(self, server, machine):
        server.wait(DAY)
        refused = App(server, machine.client_id).client_credentials(client_secret=SECRET)
        assert refused.status_code == 401
        assert not any(call.is_write for call in server.wire.calls)

    def test_a_write_that_fails_costs_no_token_and_is_made_again(self, server, machine, log):
        server.wait(180 * DAY)
        server.wire.always("UpdateItem", "registered#", aws.time_out)
        granted(machine.client_credentials())
        assert log()[-1]["registration"] == "not renewed"
        server.wire.mend()
        granted(machine.client_credentials())
        server.wait(180 * DAY)
        granted(machine.client_credentials())

    def test_its_use_does_not_bring_a_deleted_one_back(self, server, machine):
        server.wait(DAY)
        (key,) = (key for key in server.snapshot() if key[1].startswith("registered#"))
        server.wire.overtake("UpdateItem", "registered#", lambda: server.rewind({}, [key]))
        machine.client_credentials()
        assert server.items("RegistryTable", "registered#") == []

    def test_one_that_an_earlier_release_stored_with_no_expiry_stays(self, server, machine):
        (item,) = server.items("RegistryTable", "registered#")
        server.put_item("RegistryTable", item | {"expires_at": {"NULL": True}})
        for _ in range(2):
            server.wait(1000 * DAY)
            granted(machine.client_credentials())
        assert not any(call.is_write for call in server.wire.calls)


class TestManagement:
    def test_a_client_reads_changes_and_deletes_itself(self, server):
        information = registered(server)
        assert granted(manage(server, "GET", information)) == information
        change = information | {"client_name": "Renamed", "scope": "read write"}
        assert granted(manage(server, "PUT", information, json=change))["scope"] == "read"
        app = App(server, information["client_id"])
        assert "Renamed (unverified)" in Page(app.authorize()).text
        tokens = app.tokens()
        assert manage(server, "DELETE", information).status_code == 204
        server.wait(30)
        assert_refused(app.refresh(tokens), 401, "invalid_client", "unknown")
        assert manage(server, "GET", information).status_code == 401

    @pytest.mark.parametrize("method", ["GET", "PUT", "DELETE"])
    def test_its_token_works_for_no_other_client(self, server, method):
        mine = registered(server)
        for other in (registered(server)["client_id"], "backend"):
            target = mine | {"registration_client_uri": f"/register?client_id={other}"}
            assert manage(server, method, target, json=METADATA).status_code == 401

    def test_an_update_keeps_the_secret_and_grants_no_more_than_registering(self, server):
        information = registered(server, token_endpoint_auth_method=OMIT)
        for changes, reason in [
            ({"client_id": "other"}, "client_id must be"),
            ({"client_secret": SECRET}, "client_secret must be"),
            ({"grant_types": ["client_credentials"]}, "grant_types must"),
        ]:
            response = manage(server, "PUT", information, json=information | changes)
            assert_refused(response, 400, "invalid_client_metadata", reason)
        granted(manage(server, "PUT", information, json=information))
        app = App(server, information["client_id"])
        granted(app.redeem(app.code(), client_secret=information["client_secret"]))

    def test_an_update_cannot_add_client_credentials_even_after_an_initial_token(self, server):
        server.settings(registration="token", registration_token=SECRET)
        information = registered(server, bearer(SECRET), token_endpoint_auth_method=OMIT)
        change = information | {"grant_types": ["authorization_code", "client_credentials"]}
        updated = granted(manage(server, "PUT", information, json=change))
        assert updated["grant_types"] == ["authorization_code"]

    def test_an_update_does_not_bring_a_deleted_client_back(self, server):
        information = registered(server)
        server.wire.overtake(
            "PutItem", "registered#", lambda: manage(server, "DELETE", information)
        )
        assert (
            manage(
                server, "PUT", information, json=information | {"client_name": "New"}
            ).status_code
            == 401
        )
        assert server.items("RegistryTable", "registered#") == []


def test_a_public_client_is_told_nothing_of_a_secret(server):
    assert not {"client_secret", "client_secret_expires_at"} & registered(server).keys()


def test_calls_alone_do_not_keep_a_registration_that_no_user_has_let_in(server):
    app = App(server, registered(server)["client_id"])
    assert_refused(app.redeem("a"), 400, "invalid_grant", "unknown")
    server.wait(DAY)
    assert_refused(app.redeem("a"), 401, "invalid_client", "is unknown")
