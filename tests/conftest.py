import gc
import os
from types import SimpleNamespace
from unittest import mock

import botocore.endpoint
import pytest
from hypothesis import HealthCheck, settings

from grantline_cli.local.credentials import forget_real_aws
from tests.support.shortcuts import reusing_rsa_keys, take_shortcuts
from tests.support.site import running_site

pytest.register_assert_rewrite("tests.support.apps", "tests.support.browser")

from tests.support.apps import App, Job, KeyApp, SecretApp, Wallet  # noqa: E402
from tests.support.server import EVERYTHING_ON, Server, captured_log  # noqa: E402
from tests.support.tour import Tour  # noqa: E402
from tests.support.waiting import counted_waiting  # noqa: E402

# `make test` leaves these out, to stay under ten minutes on two cores. CI runs them.
SLOWEST = {"live", "tour/test_faults.py", "cli/test_install.py", "cli/test_deploy.py"}

forget_real_aws()
for inherited in ("MAKEFLAGS", "ARGS"):  # Or `make test ARGS=…` reaches a test's own make.
    os.environ.pop(inherited, None)
take_shortcuts()
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck
)
settings.register_profile("long", settings.get_profile("seeded"), max_examples=2000)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--races", type=int, default=2, help="races for each single-use thing")
    parser.addoption("--quick", action="store_true", help="leave the slowest files out")


def pytest_ignore_collect(collection_path, config):
    name = collection_path.relative_to(config.rootpath).as_posix().removeprefix("tests/")
    return (config.getoption("--quick") and name in SLOWEST) or None


def pytest_collection_modifyitems(items):
    """Slow files first, so that no worker is left to finish a long one alone."""
    items.sort(key=lambda item: item.path.parent.name not in ("cli", "live", "tour"))


def pytest_collection_finish(session):
    """What is loaded by now stays, so the collector need not walk it again."""
    if hasattr(session.config, "workerinput"):  # `make mutants` needs gc.get_objects() whole.
        gc.collect()
        gc.freeze()


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    return Server(tmp_path_factory.mktemp("server"), EVERYTHING_ON)


@pytest.fixture(scope="session", autouse=True)
def _retry_without_waiting():
    with mock.patch.object(botocore.endpoint, "time", SimpleNamespace(sleep=lambda seconds: None)):
        yield


@pytest.fixture
def new_server(tmp_path, log):
    """Makes stacks of the test's own, for what changes keys or takes parameters."""
    made = []

    def new_server(*, deploy=True, **parameters):
        made.append(Server(tmp_path, parameters, deploy=deploy))
        return made[-1]

    with reusing_rsa_keys():
        yield new_server
    assert [call for stack in made for call in stack.forbidden_calls()] == []


@pytest.fixture(scope="session")
def tour(tmp_path_factory):
    with running_site() as provider_site:
        yield Tour(tmp_path_factory.mktemp("tour"), provider_site)


@pytest.fixture
def server(shared_server, log):
    """The stack as first configured. Every test that uses it also tests the IAM policies."""
    shared_server.reset()
    yield shared_server
    assert shared_server.forbidden_calls() == []


@pytest.fixture
def waiting():
    with counted_waiting() as waiting:
        yield waiting


@pytest.fixture
def log():
    """A function that returns the lines logged so far."""
    with captured_log() as lines:
        yield lines


def _app_fixture(kind, client_id):
    return pytest.fixture(lambda server: kind(server, client_id), name=client_id)


spa, native, tv = (_app_fixture(App, name) for name in ("spa", "native", "tv"))
web, backend, old = (_app_fixture(SecretApp, name) for name in ("web", "backend", "old"))
signer = _app_fixture(KeyApp, "signer")
wallet = _app_fixture(Wallet, "wallet")
job = _app_fixture(Job, "job")


@pytest.fixture
def site():
    with running_site() as running:
        yield running
