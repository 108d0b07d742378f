"""Backchannel requests that must mail nobody, and those whose client has no name."""

import pytest
from msgspec.structs import replace

from tests.support.apps import assert_refused, granted
from tests.support.backchannel import Agent, with_agent
from tests.support.keys import OMIT


@pytest.fixture
def agent(server):
    with_agent(server.config)
    server.apply()
    return Agent(server)


def test_a_stored_public_client_cannot_ask(server, agent):
    server.target.clients.change(
        "agent", lambda client: replace(client, token_endpoint_auth_method="none")
    )
    assert_refused(agent.ask(client_secret=OMIT), 400, "unauthorized_client", "A public client")
    assert server.mail() == []


def test_a_request_uri_is_refused_and_not_ignored(server, agent):
    response = agent.ask(request_uri="urn:example:signed")
    assert_refused(response, 400, "invalid_request", "Signed requests are not supported")
    assert server.mail() == []


def test_an_address_that_would_be_delivered_elsewhere_is_not_asked(server, agent):
    erin = server.users.find_by_username("erin")
    server.users.change(erin.subject, lambda user: replace(user, email="erin@straße.example"))
    assert_refused(agent.ask(), 400, "unknown_user_id", "names no enabled user")


@pytest.mark.parametrize(("section", "name"), [("clients", "agent"), ("users", "erin")])
def test_a_queued_request_is_dropped_once_its_client_or_user_is_gone(server, agent, section, name):
    granted(agent.ask())
    server.remove(section, name)
    assert (server.mail(), len(server.queued())) == ([], 0)


def test_the_mail_calls_a_client_without_a_name_by_its_id(server, agent):
    server.change("clients", "agent", client_name=OMIT)
    granted(agent.ask())
    (message,) = server.mail()
    assert "agent" in message["text"]
