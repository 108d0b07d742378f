"""The admin API's own resource, which `apply` keeps in step with the stack."""

import json

import pytest

from grantline_cli.local.template import Template
from tests.support.operators import Program, admit, assert_problem
from tests.support.server import ISSUER

ADMIN, ELSEWHERE = f"{ISSUER}/admin", "https://new.example.com"


def built_in(server):
    return [r.resource for r in server.target.catalogs.read().resources if r.built_in]


@pytest.fixture
def redeploy(monkeypatch):
    """Commands see a stack with these outputs. None takes one away."""

    def redeploy(**changes):
        def outputs(self, first=Template.outputs):
            return {k: v for k, v in (first(self) | changes).items() if v is not None}

        monkeypatch.setattr(Template, "outputs", outputs)

    return redeploy


def test_it_goes_with_the_function_and_only_its_users_are_warned(server, redeploy, capsys):
    redeploy(AdminFunctionName=None)
    server.apply()
    assert (built_in(server), "EnableAdmin" in capsys.readouterr().err) == ([], False)
    server.settings(administrators=["bob"])
    assert (built_in(server), "EnableAdmin" in capsys.readouterr().err) == ([], True)


def test_it_moves_with_the_issuer(server, redeploy):
    redeploy(IssuerUrl=ELSEWHERE)
    server.apply()
    assert built_in(server) == [f"{ELSEWHERE}/admin"]


def test_an_operators_resource_at_its_uri_is_left_alone_and_opens_nothing(server, capsys):
    server.change("resources", ADMIN, scopes={"admin:read": "Ours"})
    assert "no token opens the admin API" in capsys.readouterr().err
    assert server.target.catalogs.read().find_resource(ADMIN).scopes == {"admin:read": "Ours"}
    admit(server, scope="admin:read")
    assert_problem(Program(server)("GET", "/users"), 401, f"not for {ADMIN}")


def test_an_operators_resource_that_has_left_the_file_is_kept_without_prune(server, tmp_path):
    (tmp_path / "file.json").write_text(json.dumps(server.config))
    server.change("resources", ADMIN, scopes={"own": "Ours"})
    server.command("apply", tmp_path / "file.json")
    assert server.target.catalogs.read().find_resource(ADMIN).scopes == {"own": "Ours"}


def test_it_is_back_as_soon_as_an_operators_resource_at_its_uri_is_pruned(server, tmp_path):
    admit(server)
    (tmp_path / "file.json").write_text(json.dumps(server.config))
    server.change("resources", ADMIN, scopes={"own": "Ours"})
    server.command("apply", tmp_path / "file.json", "--prune", "--yes")
    server.chill()
    assert Program(server)("GET", "/users").status_code == 200


def test_an_admin_scope_that_the_file_adds_is_not_warned_of(server, capsys):
    admit(server, "backend")
    assert "admin API" not in capsys.readouterr().err
