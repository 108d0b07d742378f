"""The pages on stacks with fewer options than the tests' own, and with a hook."""

from tests.support.apps import SecretApp, assert_refused, granted
from tests.support.authenticator import Authenticator
from tests.support.backchannel import Agent, with_agent
from tests.support.browser import Page
from tests.support.hooks import ARNS
from tests.support.people import MAIL, Person, is_account


def test_a_stack_works_without_the_options_that_its_stored_configuration_once_had(
    server, new_server
):
    with_agent(server.config)
    server.change("clients", "web", backchannel_logout_uri="https://web.example.com/out")
    plain, stored = new_server(), server.snapshot()
    plain.rewind(stored, [key for key in stored if key[1].startswith(("catalog", "client#"))])
    plain.chill()

    web = SecretApp(plain, "web")
    for prompt in (None, "login"):
        assert "id_token" in web.tokens(scope="openid", prompt=prompt)
    assert plain.items("StateTable", "login#") == []
    assert_refused(Agent(plain).ask(), 404, "invalid_request", "which this server lacks")
    metadata = granted(web.http.get("/.well-known/openid-configuration"))
    assert "private_key_jwt" in metadata["token_endpoint_auth_methods_supported"]


def test_after_sign_in_is_not_asked_while_a_factor_is_still_to_come(new_server):
    server = new_server(MailIdentity="example.com", AfterSignInHook=ARNS["after_sign_in"])
    server.settings(**MAIL, require_totp=True)

    def told():
        return [event["amr"] for event in server.hooks.events("after_sign_in")]

    dana = Person(server)
    page = dana.sign_up()
    assert (Page(page).action, told()) == ("/second-factor", [])
    totp, *_ = dana.browser.enrol(page, server.now())
    assert told() == [["pwd", "otp", "mfa"]]

    server.wait(30)
    back = Person(server)
    page = back.prove("/forgot-password")
    page = back.browser.submit(page, passkey=Authenticator().create(page))
    assert (Page(page).action, told()) == ("/second-factor", [])
    assert is_account(back.browser.submit(page, code=totp.at(server.now())))
    assert len(told()) == 1
