import json
from copy import copy

import jwt
import pytest

from grantline.admin.refusal import Refusal
from grantline.remote import addresses
from grantline.store.items import Key
from tests.support import aws
from tests.support.apps import App, SecretApp, Tool, granted
from tests.support.authenticator import Authenticator
from tests.support.browser import Page
from tests.support.configuration import PASSWORD
from tests.support.keys import OMIT
from tests.support.operators import Program, admit, assert_problem
from tests.support.people import MAIL, NEW_PASSWORD


def sign_in(app, **changes):
    """The claims of its ID token."""
    app.held = app.tokens(scope="openid read", **changes)
    return app.identity(app.held)


def leave(app):
    return app.browser.open("/logout", params={"id_token_hint": app.held["id_token"]})


def press(app, action, **fields):
    return app.browser.submit(app.browser.account(), action=action, **fields)


def test_logout_tells_each_app_of_that_session_and_no_other(server, listener, app, other):
    sign_in(SecretApp(server, "web"))
    identities = [sign_in(other), sign_in(app)]
    leave(app)
    assert listener.site.requests == []  # The page has not waited for them.
    tokens = listener.tokens()
    assert len({token.pop("jti") for token in tokens}) == 2
    assert tokens == [
        {name: identity[name] for name in ("iss", "sub", "aud", "sid")}
        | {"iat": server.now(), "exp": server.now() + 120}
        | {"events": {"http://schemas.openid.net/event/backchannel-logout": {}}}
        for identity in identities
    ]
    assert len(server.items("StateTable", "login#")) == 1


def test_a_sid_lasts_for_the_session_and_names_it_to_nobody_else(server, app, other):
    sid = sign_in(app)["sid"]
    assert app.identity(granted(app.refresh(app.held)))["sid"] == sign_in(app)["sid"] == sid
    assert sid not in (sign_in(other)["sid"], sign_in(SecretApp(server, "web"))["sid"])
    assert sid not in json.dumps(server.items("StateTable"))
    page = server.http().get("/account", headers={"Cookie": f"__Host-grantline-session={sid}"})
    assert Page(page).action == "/sign-in"


def test_a_logout_token_has_its_clients_algorithm_and_is_no_other_kind_of_token(listener):
    app = listener.register("web", id_token_signed_response_alg="ES256")
    sign_in(app)
    leave(app)
    listener.tokens()
    assert jwt.get_unverified_header(listener.last)["alg"] == "ES256"
    assert app.browser.open("/logout", params={"id_token_hint": listener.last}).status_code == 400
    assert app.userinfo({"access_token": listener.last}).status_code == 401


def test_signing_in_again_signs_no_app_out_and_forgets_none(server, listener, app, other):
    sids = {sign_in(other)["sid"]}
    for _ in range(2):
        server.wait(1)
        sids.add(sign_in(app, prompt="login")["sid"])
    assert listener.tokens() == []
    press(app, "sign_out")
    assert listener.sids() == sids


@pytest.mark.parametrize("earlier_sign_ins", [1, 2])
def test_a_sign_in_that_is_sent_twice_forgets_no_app(listener, app, other, earlier_sign_ins):
    sids = {sign_in(other, prompt="login")["sid"] for _ in range(earlier_sign_ins)}
    page, cookies = app.authorize(prompt="login"), [*map(copy, app.browser.http.cookies.jar)]
    app.browser.sign_in(page)
    for cookie in cookies:  # After a double click, the browser ignores the first answer.
        app.browser.http.cookies.jar.set_cookie(cookie)
    app.browser.sign_in(page)
    assert listener.tokens() == []
    press(app, "sign_out")
    assert listener.sids() == sids


def test_a_sign_in_after_the_session_has_expired_forgets_no_app(server, listener, app, other):
    sids = set()
    for one in (other, app, app):
        for session in server.items("StateTable", "session#"):  # As its TTL does.
            server.target.state.delete(Key(session["pk"]["S"]))
        sids.add(sign_in(one)["sid"])
    leave(app)
    assert listener.sids() == sids


def test_a_step_up_forgets_no_app(listener, app, other):
    sids, device = {sign_in(other)["sid"]}, Authenticator()
    device.add(app.browser, app.browser.account())
    page = app.authorize(scope="openid read", acr_values="phr")
    app.browser.submit(page, passkey=device.get(page))
    sids.add(sign_in(app, acr_values="phr")["sid"])
    assert listener.tokens() == []
    leave(app)
    assert listener.sids() == sids


def test_somebody_else_who_signs_in_signs_the_first_users_apps_out(listener, app):
    sid = sign_in(app)["sid"]
    app.browser.sign_in(app.authorize(prompt="login"), "bob")
    assert listener.sids() == {sid}


def by_api(server, method, action):
    admit(server)
    api = Program(server)
    api.ok(method, api.path_of("alice") + action)


EVERYWHERE = {
    "the account page": lambda server, app: press(app, "sign_out_everywhere"),
    "a new password": lambda server, app: press(
        app, "change_password", password=PASSWORD, new_password=NEW_PASSWORD
    ),
    "user sign-out": lambda server, app: server.command("user", "sign-out", "alice"),
    "user disable": lambda server, app: server.command("user", "disable", "alice"),
    "user delete": lambda server, app: server.command("user", "delete", "alice"),
    "grant revoke": lambda server, app: server.command("grant", "revoke", "--user", "alice"),
    "apply": lambda server, app: server.change("users", "alice", disabled=True),
    "the admin API": lambda server, app: by_api(server, "POST", "/disable"),
}


@pytest.mark.parametrize("way", EVERYWHERE)
def test_whatever_ends_all_of_a_users_sessions_tells_their_apps(server, listener, app, way):
    bobs = SecretApp(server, "web")
    bobs.browser.account("bob")
    sign_in(bobs)
    sids = sorted(sign_in(one)["sid"] for one in (app, SecretApp(server, "web")))
    EVERYWHERE[way](server, app)
    assert len(server.queued("LogoutQueue")) == 1
    assert sorted(token["sid"] for token in listener.tokens()) == sids


@pytest.mark.parametrize("by", ["the user", "the admin API"])
def test_deleting_an_account_tells_its_apps(server, listener, app, by):
    server.settings(**MAIL)
    admit(server)
    api = Program(server)
    path = api.create(password=PASSWORD)
    page = app.browser.account("dana")
    sid = sign_in(app)["sid"]
    if by == "the user":
        assert "is deleted" in app.browser.submit(page, action="confirm_deletion").text
    else:
        api.ok("DELETE", path)
    assert listener.sids() == {sid}


def test_an_administrator_ends_one_session(server, listener, app):
    admit(server)
    api, sid = Program(server), sign_in(app)["sid"]
    (session,) = api.ok("GET", api.path_of("alice") + "/sessions")["items"]
    sign_in(SecretApp(server, "web"))
    api.ok("DELETE", f"{api.path_of('alice')}/sessions/{session['id']}")
    assert listener.sids() == {sid}


def test_an_administrators_late_message_spares_that_browsers_next_session(server, listener, app):
    admit(server)
    api, sid = Program(server), sign_in(app)["sid"]
    (session,) = api.ok("GET", api.path_of("alice") + "/sessions")["items"]
    api.ok("DELETE", f"{api.path_of('alice')}/sessions/{session['id']}")
    server.wait(1)
    sign_in(app)
    assert listener.sids() == {sid}


def test_a_pairwise_client_gets_no_public_sub_from_an_earlier_login(server, listener, app):
    sid = sign_in(app)["sid"]
    listener.register("web", subject_type="pairwise")
    server.command("user", "sign-out", "alice")
    (token,) = listener.tokens()
    assert (token["sid"], "sub" in token) == (sid, False)


def test_a_change_that_ends_no_session_queues_nothing(server, app):
    sign_in(app)
    server.change("users", "alice", name="Alice Other")
    assert len(server.queued("LogoutQueue")) == 0


def test_a_late_message_spares_a_session_that_began_since(server, listener, app):
    sid = sign_in(app)["sid"]
    server.command("user", "sign-out", "alice")
    sign_in(app)
    assert listener.sids() == {sid}


def test_only_an_openid_sign_in_at_a_client_with_an_address_is_noted(server, app, spa):
    app.tokens(scope="read")
    spa.tokens()
    assert server.items("StateTable", "login#") == []


@pytest.mark.parametrize("status", [503, 302])
def test_an_app_that_fails_is_tried_again_alone_with_a_new_token(
    server, listener, app, other, log, status
):
    sign_in(other), sign_in(app)
    listener.statuses["other"] = status
    leave(app)
    first, _ = listener.tokens()
    assert f"The backchannel_logout_uri of other answered with status {status}." in str(log())
    listener.statuses["other"] = 204
    server.wait(600)
    (second,) = listener.after_the_retry()
    assert (second["sid"], second["iat"]) == (first["sid"], server.now())
    assert second["jti"] != first["jti"]
    assert (len(server.queued("LogoutQueue")), "/moved" in listener.site.requests) == (0, False)
    assert listener.last not in str(log())


def test_an_app_that_answers_400_is_not_tried_again(server, listener, app, log):
    sign_in(app)
    listener.statuses["web"] = 400
    leave(app)
    server.poller.drain()
    assert (log()[-1]["refused"], len(server.queued("LogoutQueue"))) == (["web"], 0)


def test_what_keeps_failing_ends_among_the_dead_letters_which_have_an_alarm(server, listener, app):
    sign_in(app)
    listener.statuses["web"] = 500
    leave(app)
    queue = server.template.resources("AWS::SQS::Queue")["LogoutQueue"]
    assert queue["VisibilityTimeout"] < 60
    listener.tokens()
    (message,) = server.queued("LogoutQueue")
    message.approximate_receive_count = queue["RedrivePolicy"]["maxReceiveCount"]
    assert (listener.after_the_retry(), len(server.queued("LogoutDeadLetters"))) == ([], 1)
    alarm = server.template.resources("AWS::CloudWatch::Alarm")["LogoutDeadLettersAlarm"]
    assert (alarm["Dimensions"][0]["Value"], alarm["Threshold"]) == ("LogoutDeadLetters", 1)


@pytest.mark.parametrize("change", [{"disabled": True}, {"backchannel_logout_uri": OMIT}])
def test_a_client_that_no_longer_listens_is_not_called(server, listener, app, change):
    sign_in(app)
    server.change("clients", "web", **change)
    press(app, "sign_out")
    assert (listener.tokens(), server.items("StateTable", "login#")) == ([], [])


@pytest.mark.parametrize("operation", ["Query", "GetItem", "GetSecretValue", "DeleteItem"])
def test_an_outage_during_delivery_loses_nothing(server, listener, app, operation):
    sid = sign_in(app)["sid"]
    leave(app)
    server.chill()
    server.wire.always(operation, "", aws.throttle)
    server.poller.drain()
    server.wire.mend()
    assert {token["sid"] for token in listener.after_the_retry()} == {sid}
    assert (len(server.queued("LogoutQueue")), server.items("StateTable", "login#")) == (0, [])


def test_when_the_queue_is_down_the_session_ends_and_a_reload_tells_the_apps(server, listener, app):
    sid = sign_in(app)["sid"]
    server.wire.always("SendMessage", "", aws.throttle)
    assert leave(app).status_code == 503
    assert Page(app.authorize()).action == "/sign-in"
    server.wire.mend()
    assert "signed out" in leave(app).text
    assert listener.sids() == {sid}


def test_when_the_queue_is_down_an_earlier_releases_session_ends_too(server, app):
    sign_in(app)
    (session,) = server.items("StateTable", "session#")
    server.put_item("StateTable", {name: v for name, v in session.items() if name != "owner"})
    server.wire.always("SendMessage", "", aws.throttle)
    assert leave(app).status_code == 503
    assert Page(app.authorize()).action == "/sign-in"


def test_when_the_queue_is_down_a_user_is_still_disabled_and_it_is_said(server, listener, app, log):
    sid = sign_in(app)["sid"]
    server.wire.always("SendMessage", "", aws.throttle)
    press(app, "sign_out_everywhere")
    assert "logout lost" in [line["message"] for line in log()]
    assert "were sent no logout" in server.command("user", "disable", "alice").stderr
    server.wire.mend()
    server.command("user", "sign-out", "alice")
    assert listener.sids() == {sid}


def test_a_message_can_choose_neither_the_address_nor_the_claims(server, listener, app):
    identity = sign_in(app)
    extra = {"client_id": "other", "iss": "x", "sub": "x", "uri": f"{listener.site.url}/x"}
    bodies = ["{", "[]", json.dumps({"subject": "nobody"} | extra)]
    records = [{"messageId": str(n), "body": body} for n, body in enumerate(bodies)]
    failed = server.invoke("LogoutFunction", {"Records": records})["batchItemFailures"]
    assert ([f["itemIdentifier"] for f in failed], listener.tokens()) == (["0", "1"], [])
    record = {"messageId": "3", "body": json.dumps({"subject": identity["sub"]} | extra)}
    server.invoke("LogoutFunction", {"Records": [record]})
    (token,) = listener.tokens()
    assert (token["aud"], token["sub"]) == ("web", identity["sub"])


def test_a_client_from_outside_the_file_is_called_only_at_a_public_address(
    server, listener, log, monkeypatch
):
    app = App(server, "made")
    server.command("client", "create", "made", "--public", "--redirect-uri", app.redirect_uri)
    server.command("client", "set", "made", "--backchannel-logout-uri", f"{listener.site.url}/made")
    app.held = app.tokens(scope="openid")
    leave(app)
    assert listener.tokens() == []
    assert "does not lead to a public address" in log()[-1]["reason"]
    monkeypatch.setattr(addresses, "is_public", lambda address: True)
    assert len(listener.after_the_retry()) == 1


def test_a_client_cannot_give_itself_an_address(server, listener):
    server.settings(registration="open")
    tool = Tool(server, backchannel_logout_uri=listener.site.url)
    tool.tokens(scope="openid")
    assert "backchannel_logout_uri" not in tool.registration
    assert server.items("StateTable", "login#") == []


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"backchannel_logout_uri": "http://app.example.com/out"}, "must use https"),
        ({"backchannel_logout_uri": "https://app.example.com/#out"}, "cannot have a fragment"),
        ({"backchannel_logout_uri": "/out"}, "must be an absolute URI"),
        ({"scope": "read"}, "openid in the client's scope"),
    ],
)
def test_an_address_that_cannot_work_is_refused(listener, changes, reason):
    with pytest.raises(Exception, match=reason):
        listener.register("web", **changes)


def test_it_is_advertised(server):
    metadata = granted(server.http().get("/.well-known/openid-configuration"))
    assert metadata["backchannel_logout_supported"] is True
    assert metadata["backchannel_logout_session_supported"] is True


def test_a_stack_without_it_has_no_part_of_it_and_says_what_to_set(new_server):
    server = new_server(EnableAdmin="true")
    assert [name for name in server.template.resources("") if "Logout" in name] == []
    assert "backchannel_logout" not in server.http().get("/.well-known/openid-configuration").text
    app = SecretApp(server, "web")
    sign_in(app)
    server.wire.reset()
    leave(app)
    assert [call.operation for call in server.wire.calls if "session#" in call.pk] == [
        "GetItem",
        "DeleteItem",
    ]
    admit(server)
    wanted, advice = {"backchannel_logout_uri": "https://a.example/out"}, "BackchannelLogout=true"
    assert_problem(Program(server)("POST", "/clients", {"client_id": "a"} | wanted), 400, advice)
    with pytest.raises(Refusal, match=advice):
        server.change("clients", "web", **wanted)


def test_a_stack_without_it_restores_no_client_that_counts_on_it(server, app, new_server, tmp_path):
    server.command("backup", tmp_path / "saved")
    other = new_server(deploy=False, EnableAdmin="true")
    other.functions["KeysFunction"]({})
    assert "BackchannelLogout=true" in other.run("restore", tmp_path / "saved").stderr


def test_an_app_is_told_for_as_long_as_its_grant_can_outlast_the_session(server, listener, app):
    sid = sign_in(app)["sid"]
    server.wait(7 * 86400)
    server.command("user", "sign-out", "alice")
    assert listener.sids() == {sid}
