"""The writes that decide each "only once", raced over sockets on two emulators of DynamoDB.

Each function below sets one thing up, and returns a call that is true for whoever gets it.
"""

from contextlib import closing
from types import SimpleNamespace

import pytest
from botocore.config import Config
from msgspec.structs import replace

from grantline.admin import lifecycle
from grantline.protocol.encoding import new_credential
from grantline.protocol.errors import InvalidGrant
from grantline.protocol.jose.proofs import SingleUse
from grantline.protocol.records.authorization_request import (
    AuthorizationRequest,
    Callback,
    PushedRequest,
)
from grantline.protocol.records.device import DeviceRequest
from grantline.protocol.records.grant import Access, Grant
from grantline.protocol.records.user import SignIn, User
from grantline.store import overlap
from grantline.store.attempts import Attempts, Budget, Exhausted
from grantline.store.devices import Devices
from grantline.store.excursions import Excursions
from grantline.store.grants import Grants, Superseded
from grantline.store.phone_keys import PhoneKey, PhoneKeys, Trust
from grantline.store.pushed_requests import PushedRequests
from grantline.store.replays import Replays
from grantline.store.table import Table
from grantline.store.users import Users
from grantline_cli.local.emulator import Emulator
from grantline_cli.local.stack import local_aws
from grantline_cli.local.template import Template
from tests.support.ministack import ministack
from tests.support.racing import CALLERS, race

NEVER = 2**32
ACCESS = Access(scopes=(), resources=())
SIGN_IN = SignIn(subject="user", epoch=0, auth_time=0)
COMMON = {
    "client_id": "app",
    "client_epoch": "",
    "access": ACCESS,
    "usable_until": NEVER,
    "expires_at": NEVER,
}


@pytest.fixture(scope="module", params=["moto", "ministack"])
def tables(request):
    template = Template({})
    running = local_aws(template, Emulator()) if request.param == "moto" else ministack(template)
    config = Config(max_pool_connections=CALLERS, proxies={}, parameter_validation=False)
    with (
        running as aws,
        closing(aws.session.client("dynamodb", endpoint_url=aws.url, config=config)) as client,
    ):
        yield SimpleNamespace(
            state=Table(client, "StateTable"), registry=Table(client, "RegistryTable")
        )


def code(tables, name, generation=0):
    grants = Grants(tables.state)
    grants.create(
        grant := Grant(id=name, sign_in=SIGN_IN, created_at=0, generation=generation, **COMMON)
    )

    def advance():
        try:
            grants.advance(grant, replace(grant, generation=generation + 1))
        except Superseded:
            return False
        return True

    return advance


def refresh_token(tables, name):
    return code(tables, name, generation=7)


def device_code_or_pre_authorized_code(tables, name):
    grant = Grant(id=name, sign_in=SIGN_IN, created_at=0, **COMMON)
    return lambda: Grants(tables.state).create_once(grant)


def user_code(tables, name):
    """Or the link in a backchannel request's mail, whose auth_req_id is spent as a device code."""
    devices = Devices(tables.state)
    device = DeviceRequest(device_code_hash=name, instance=None, dpop_jkt=None, **COMMON)
    return lambda: devices.decide(device, SIGN_IN, None)


def proofs_that_are_sent_together(tables, name):
    uses = [SingleUse((name, kind), NEVER, InvalidGrant(kind)) for kind in "abc"]

    def spend():
        try:
            with overlap.OneRequest():
                Replays(tables.state).spend(uses)
        except InvalidGrant:
            return False
        return True

    return spend


def proof_or_assertion_or_challenge_or_totp_code(tables, name):
    return lambda: Replays(tables.state).claim(name, until=NEVER)


def request_uri(tables, name):
    callback, pushed = Callback(uri="", was_sent=False, state=None), PushedRequests(tables.state)
    wanted = AuthorizationRequest(
        client_id="app", callback=callback, code_challenge=None, access=ACCESS
    )
    pushed.create(
        PushedRequest(
            id=name, client_epoch="", authorization=wanted, opens_until=NEVER, expires_at=NEVER
        )
    )
    return lambda: pushed.spend(name)


def upstream_state(tables, name):
    Excursions(tables.state).begin(name, "sealed", until=NEVER)
    return lambda: Excursions(tables.state).spend(name)


def password_link_or_recovery_code(tables, name):
    users = Users(tables.registry)
    users.create(User(subject=name, username=name, origin="provider"))
    return lambda: bool(
        users.change(
            name,
            lambda user: None if user.epoch else lifecycle.user(user, user, lifecycle.End.SESSIONS),
        )
    )


def app_attest_counter(tables, name):
    keys, trust = PhoneKeys(tables.state), Trust("phones", "", ())
    keys.add(trust, name, key := PhoneKey(added_roots=(), app_id="app"), now=0)
    return lambda: keys.advance(trust, name, replace(key, counter=1), now=0)


def last_guess(tables, name):
    attempts, budget = Attempts(tables.state), Budget((name,), limit=2, seconds=NEVER)
    attempts.reserve(budget, "first", now=0)

    def reserve():
        try:
            attempts.reserve(budget, new_credential(), now=0)
        except Exhausted:
            return False
        return True

    return reserve


@pytest.mark.parametrize(
    "thing",
    [
        *(code, refresh_token, user_code, request_uri, upstream_state),
        *(device_code_or_pre_authorized_code, proofs_that_are_sent_together),
        *(proof_or_assertion_or_challenge_or_totp_code, password_link_or_recovery_code),
        *(app_attest_counter, last_guess),
    ],
)
def test_exactly_one_caller_wins(tables, thing, pytestconfig):
    for _ in range(pytestconfig.getoption("races")):
        assert race(thing(tables, new_credential())) == {True: 1, False: CALLERS - 1}
