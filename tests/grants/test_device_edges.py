"""The function that takes a device's request cannot decide what the device gets."""

import json

import pytest

from tests.support.apps import assert_refused
from tests.support.configuration import NOTES

CREDENTIAL = {"type": "openid_credential", "credential_configuration_id": "degree"}


def rewrite(server, name, value):
    (item,) = server.items("StateTable", "device-request#")
    item["access"]["M"][name] = {"L": [value]}
    server.put_item("StateTable", item)


@pytest.fixture
def asked(tv):
    return tv.ask_as_device()


def test_a_request_that_changes_after_its_approval_counts_as_denied(server, tv, asked):
    tv.browser.approve(tv.browser.enter_code(asked["user_code"]))
    rewrite(server, "scopes", {"S": "write"})
    assert_refused(tv.poll(asked), 400, "access_denied", "denied the request")


def test_a_stored_request_cannot_choose_a_credentials_identifiers(server, tv, asked):
    detail = json.dumps(CREDENTIAL | {"credential_identifiers": ["somebody else's"]})
    rewrite(server, "details", {"M": {"resource": {"S": NOTES}, "json": {"S": detail}}})
    tv.browser.approve(tv.browser.enter_code(asked["user_code"]))
    assert_refused(tv.poll(asked), 400, "invalid_authorization_details", "Only an offer can set")
