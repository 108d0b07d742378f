"""An offer counts only while its client could still make it."""

import pytest

from tests.support.apps import assert_refused, granted
from tests.support.browser import Page
from tests.support.configuration import NOTES, PHOTOS, PRE_AUTHORIZED_CODE

ENDED = (400, "invalid_grant", "may no longer make it")


@pytest.fixture
def offer(server, backend):
    server.config["resources"][0]["offer_clients"] = ["backend"]
    server.change("clients", "native", grant_types=[PRE_AUTHORIZED_CODE])
    return granted(backend.offer(scope="read write"))


def test_it_may_have_every_scope_of_its_resource(native, offer):
    assert granted(native.accept(offer))["scope"] == "read write"


def test_it_stays_ended_when_its_client_is_enabled_again(server, native, backend, offer):
    server.change("clients", "backend", disabled=True)
    server.change("clients", "backend", disabled=False)
    assert_refused(native.accept(offer), *ENDED)
    granted(native.accept(granted(backend.offer())))


def test_it_ends_when_one_of_its_scopes_moves_to_another_resource(server, native, offer):
    server.config["resources"][1]["scopes"]["write"] = "Edit your photos"
    server.change("resources", NOTES, scopes={"read": "Read your notes"})
    assert_refused(native.accept(offer), *ENDED)


def test_it_is_not_for_a_later_resource_with_the_same_uri(server, native, offer):
    notes = server.config["resources"][0]
    for uri in ("https://other.example.com", NOTES):
        notes["resource"] = uri
        server.apply()
    assert_refused(native.accept(offer), *ENDED)


def test_a_stored_offer_cannot_name_a_second_resource(server, native, offer):
    (item,) = server.items("StateTable", "offer#")
    item["access"]["M"]["resources"]["L"].append({"S": PHOTOS})
    server.put_item("StateTable", item)
    assert_refused(native.accept(offer), *ENDED)


def test_only_the_wallet_that_got_it_is_a_connected_app(server, native, spa, offer):
    server.change("clients", "spa", grant_types=[PRE_AUTHORIZED_CODE])
    granted(native.accept(offer))
    assert_refused(spa.accept(offer), 400, "invalid_grant", "has already been used")
    text = Page(native.browser.account()).text
    assert ("Example native" in text, "Example spa" in text) == (True, False)
