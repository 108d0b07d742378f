"""Whom an assertion or a login_hint names, once imported ids stand beside usernames."""

import pytest

from grantline.protocol.records.catalog import Imports
from grantline.protocol.records.user import KeptId, User
from grantline.store.bulk_users import BulkUsers
from grantline.store.catalog import Catalogs
from tests.support.apps import assert_refused, granted
from tests.support.backchannel import Agent, with_agent

LONGEST = "x" * 255
USERNAMES = {"7": "ana", "8": "7", "same": "same", LONGEST: "long"}
FOUND = {"ana": "7", "8": "8", "same": "same", LONGEST: LONGEST}
NOBODY = ("nobody", "€" * 900)


@pytest.fixture(autouse=True)
def _imported(server):
    with_agent(server.config)
    server.change("assertion_issuers", "ci", subjects=["*"], speaks_for_users=True)
    users = BulkUsers(server.target.registry)
    for subject, name in USERNAMES.items():
        address = {"email": f"{name}@example.org", "email_verified": True}
        users.create(User(subject=subject, username=name, origin="command", **address))
    users.keep_ids(KeptId(subject=subject, person="") for subject in USERNAMES)
    Catalogs(server.target.registry, server.now).note_imports(Imports(keeps_ids=True))


def longest_key(server):
    return max(len(call.pk.encode()) for call in server.wire.calls)


def test_an_assertion_names_one_user_or_nobody(server, job):
    for name, subject in FOUND.items():
        assert job.claims(granted(job.trade(job.assertion(sub=name))))["sub"] == subject
    for name in NOBODY:
        assert_refused(job.trade(job.assertion(sub=name)), 400, "invalid_grant", "is no user")
    assert longest_key(server) <= 2048  # DynamoDB's limit.


def test_a_login_hint_names_one_user_or_nobody(server):
    agent = Agent(server)
    for name in FOUND:
        granted(agent.ask(login_hint=name))
    for name in ("7", *NOBODY):
        assert_refused(agent.ask(login_hint=name), 400, "unknown_user_id", "names no enabled user")
    addresses = [f"{USERNAMES[subject]}@example.org" for subject in FOUND.values()]
    assert sorted(message["to"] for message in server.mail()) == sorted(addresses)
    assert longest_key(server) <= 2048
