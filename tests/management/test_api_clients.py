"""/admin/v1/clients and /admin/v1/blocked-instances."""

import json
from contextlib import contextmanager
from functools import partial

from grantline.admin.changes import Leftovers, carry_out
from grantline_cli import config
from tests.attester.test_other_servers import status_of
from tests.support import phones
from tests.support.apps import SecretApp, assert_refused, granted
from tests.support.configuration import CALLBACKS, SECRET
from tests.support.keys import KeyPair
from tests.support.operators import admit, assert_problem

BLOCKED = (401, "invalid_client_attestation", "blocked")


@contextmanager
def planned(server):
    """Between the plan of an `apply` and its writes."""
    server._file.write_text(json.dumps(server.config))
    plan = server.target.plan(config.load(server._file, {}), Leftovers.KEEP)
    yield
    carry_out(plan)
    server.wait(30)


def test_a_new_clients_secret_is_shown_once(server, api):
    made = api.ok("POST", "/clients", {"client_id": "job 1", "scope": "read"})
    secret, app = made.pop("client_secret"), SecretApp(server, "job 1")
    granted(app.client_credentials(client_secret=secret))
    assert api.ok("GET", "/clients/job%201") == made
    assert not any("secret" in name for client in api.all("/clients", limit=4) for name in client)
    assert_problem(api("POST", "/clients", {"client_id": "job 1"}), 409, "is taken")

    new = api.ok("POST", "/clients/job%201/rotate-secret", {"overlap_seconds": 0})["client_secret"]
    assert [app.client_credentials(client_secret=s).status_code for s in (secret, new)] == [
        401,
        200,
    ]


def test_of_two_rotations_at_once_the_second_is_refused(server, api, backend):
    """It would end the secret that the app still uses."""
    rival = partial(server.command, "client", "rotate-secret", "backend")
    server.wire.overtake("PutItem", "client#", rival)
    assert_problem(api("POST", "/clients/backend/rotate-secret"), 412, "just been changed")
    granted(backend.client_credentials())


def test_a_client_that_has_just_got_an_admin_scope_keeps_its_secret(server, api):
    server.wire.overtake("PutItem", "client#", partial(admit, server, "backend"))
    assert_problem(api("POST", "/clients/backend/rotate-secret"), 412, "just been changed")


def test_changing_and_deleting(server, api):
    response = api("POST", "/clients", {"client_id": "app", "redirect_uris": [CALLBACKS["spa"]]})
    assert response.json()["scope"] == "openid profile email"
    old = {"If-Match": response.headers["ETag"]}
    assert_problem(
        api("PATCH", "/clients/app", {"redirect_uris": ["http://a.example"]}), 400, "redirect_uris"
    )
    assert (
        api.ok("PATCH", "/clients/app", {"client_name": "App"}, headers=old)["client_name"] == "App"
    )
    assert_problem(api("DELETE", "/clients/app", headers=old), 412, "has changed")
    api.ok("DELETE", "/clients/app")
    api.ok("POST", "/clients", {"client_id": "app"})
    assert api("PATCH", "/clients/app", {}, headers=old).status_code == 412


def test_what_the_file_describes_is_read_only(server, api, backend):
    for method, body in [("PATCH", {"scope": "read"}), ("DELETE", None)]:
        assert_problem(api(method, "/clients/backend", body), 409, "configuration file")
    api.ok("POST", "/clients/backend/disable")
    server.apply()
    assert backend.client_credentials().status_code == 401
    api.ok("POST", "/clients/backend/enable")
    granted(backend.client_credentials(client_secret=SECRET))


def test_null_removes_a_clients_uris_and_scope(api):
    uris = dict.fromkeys(("redirect_uris", "post_logout_redirect_uris"), (CALLBACKS["spa"],))
    api.ok("POST", "/clients", {"client_id": "app", **uris})
    patch = dict.fromkeys((*uris, "scope")) | {"grant_types": ["client_credentials"]}
    client = api.ok("PATCH", "/clients/app", patch)
    assert [client[name] for name in (*uris, "scope")] == [[], [], ""]


def test_an_id_may_end_in_a_slash(server, api):
    for name in ("https://a.example", "https://a.example/"):
        server.change("clients", name, token_endpoint_auth_method="none", grant_types=[])
    assert api.ok("GET", "/clients/https%3A%2F%2Fa.example%2F")["client_id"] == "https://a.example/"


def test_a_registration_is_listed_as_what_its_key_says(server, api):
    server.settings(registration="open")
    client_id = api.http.post("/register", json={"redirect_uris": [CALLBACKS["spa"]]}).json()[
        "client_id"
    ]
    (item,) = server.items("RegistryTable", "registered#")
    lies = {"client_id": {"S": "backend"}, "self_registered": {"BOOL": False}}
    server.put_item("RegistryTable", item | lies)
    listed = {client["client_id"]: client["origin"] for client in api.all("/clients")}
    assert (listed[client_id], listed["backend"]) == ("registration", "file")
    assert_problem(api("PATCH", f"/clients/{client_id}", {}), 409, "registered itself")
    server.put_item("RegistryTable", item | {"listed_in": {"S": "users"}})
    assert len(api.all("/users")) == 2


def test_a_block_ends_grants_for_good_and_outlasts_apply(server, api, wallet):
    tokens, path = wallet.tokens(), f"/blocked-instances/{wallet.key.thumbprint}"
    expected = {"thumbprint": wallet.key.thumbprint, "by_api": True, "in_file": []}
    assert api.ok("PUT", path) == api.ok("PUT", path) == expected
    server.apply()
    assert_refused(wallet.present(), *BLOCKED)
    assert api.all("/blocked-instances") == [expected]
    api.ok("DELETE", path)
    granted(wallet.present())
    assert wallet.refresh(tokens).status_code == 400
    assert (api.all("/blocked-instances"), api("GET", path).status_code) == ([], 404)
    assert_problem(api("PUT", "/blocked-instances/short"), 400, "43 characters")


def test_the_files_block_and_the_apis_are_lifted_apart(server, api, wallet):
    path = f"/blocked-instances/{wallet.key.thumbprint}"
    server.change("attesters", "provider", blocked_instances=[wallet.key.thumbprint])
    assert_problem(api("DELETE", path), 409, "configuration file blocks")
    assert api.ok("PUT", path)["in_file"] == ["provider"]
    server.change("attesters", "provider", blocked_instances=[KeyPair().thumbprint])
    assert_refused(wallet.present(), *BLOCKED)


def test_a_block_holds_for_a_later_attester_and_reaches_other_servers(server, api):
    app = phones.PhoneApp(server, phones.android(server))
    path = f"/blocked-instances/{app.key.thumbprint}"
    api.ok("PUT", path)
    phones.trust_phones(server)
    assert_refused(app.attest(), 400, "invalid_evidence", "blocked")
    api.ok("DELETE", path)
    claims = app.renew()
    api.ok("PUT", path)
    assert_refused(app.present(), *BLOCKED)
    assert status_of(server, claims) == 1
    server.apply()
    assert status_of(server, claims) == 1
    api.ok("DELETE", path)
    assert status_of(server, claims) == 0


def test_a_plan_that_was_made_before_a_block_does_not_publish_it_as_lifted(server, api):
    app = phones.PhoneApp(server, phones.android(server))
    phones.trust_phones(server)
    claims = app.renew()
    with planned(server):
        api.ok("PUT", f"/blocked-instances/{app.key.thumbprint}")
    assert status_of(server, claims) == 1


def test_a_block_holds_for_an_attester_that_was_only_planned(server, api, wallet):
    server.config["attesters"][0]["name"] = "renamed"
    next(c for c in server.config["clients"] if "attesters" in c)["attesters"] = ["renamed"]
    with planned(server):
        api.ok("PUT", f"/blocked-instances/{wallet.key.thumbprint}")
    assert_refused(wallet.present(), *BLOCKED)


def test_apply_keeps_the_flag_that_a_first_block_sets_before_it_writes_its_item(server):
    attesters = server.target.attesters
    server.wire.overtake("PutItem", "attester#", lambda: attesters.note_instance_items("provider"))
    server.change("attesters", "provider", max_age_seconds=600)
    assert attesters.read("provider").max_age_seconds == 600
    assert attesters.read("provider").has_instance_items


def test_lifting_the_files_block_keeps_one_that_overtakes_it(server, api, wallet):
    path = f"/blocked-instances/{wallet.key.thumbprint}"
    server.change("attesters", "provider", blocked_instances=[wallet.key.thumbprint])
    server.wire.follow("BatchGetItem", "instance#", lambda: api.ok("PUT", path))
    server.change("attesters", "provider", blocked_instances=[])
    assert api.ok("GET", path)["in_file"] == []
    assert_refused(wallet.present(), *BLOCKED)


def test_a_backup_brings_a_block_back(server, api, wallet, tmp_path):
    path = f"/blocked-instances/{wallet.key.thumbprint}"
    api.ok("PUT", path)
    server.command("backup", tmp_path / "backup")
    api.ok("DELETE", path)
    server.command("restore", tmp_path / "backup")
    assert_refused(wallet.present(), *BLOCKED)


def test_if_match_keeps_a_client_that_changes_during_its_deletion(server, api):
    tag = {"If-Match": api("POST", "/clients", {"client_id": "app"}).headers["ETag"]}
    rival = partial(server.command, "client", "disable", "app")
    server.wire.overtake("DeleteItem", "client#", rival)
    assert_problem(api("DELETE", "/clients/app", headers=tag), 412, "just been changed")
    assert api.ok("GET", "/clients/app")["disabled"]


def test_a_malformed_thumbprint_is_not_reported_as_unblocked(api):
    for method in ("GET", "DELETE"):
        assert_problem(api(method, "/blocked-instances/short"), 400, "43 characters")
