import pytest
from msgspec.structs import replace

from grantline.admin.refusal import Refusal
from tests.client_auth import test_client_documents
from tests.support import aws
from tests.support.apps import App, granted
from tests.support.browser import Page
from tests.support.configuration import PASSWORD
from tests.support.people import DANA, MAIL, Person

published = test_client_documents.published


def subject_of(server, name):
    return server.command("user", "show", name, "--json")["sub"]


def test_a_renamed_user_keeps_their_subject_and_frees_their_name(server, spa, old):
    tokens = spa.tokens()
    server.command("user", "rename", "alice", "alicia")
    granted(spa.refresh(tokens))
    assert old.claims(granted(old.password("alicia")))["sub"] == spa.claims(tokens)["sub"]
    assert old.password("alice").status_code == 400
    server.command("user", "create", "alice")


@pytest.mark.parametrize(
    "renames",
    [
        [("alice", "alicia")],
        [("alice", "Alice")],
        [("alice", "x"), ("x", "y")],
        [("alice", "x"), ("x", "alice")],
        [("alice", "x"), ("bob", "alice")],
    ],
)
def test_a_file_with_the_old_names_or_the_new_finds_the_same_people(server, apply, renames):
    subjects = [subject_of(server, entry["username"]) for entry in server.config["users"]]
    for old_name, new_name in renames:
        server.command("user", "rename", old_name, new_name)
    names = [server.users.find(subject).username for subject in subjects]
    assert apply("--prune") == []
    for entry, name in zip(server.config["users"], names, strict=True):
        entry["username"] = name
    assert apply("--prune") == []
    assert [subject_of(server, name) for name in names] == subjects


def test_the_file_can_give_a_freed_name_to_somebody_new(server, apply):
    subject = server.command("user", "rename", "alice", "alicia", "--json")["sub"]
    server.config["users"][0]["username"] = "alicia"
    server.config["users"].append({"username": "alice"})
    assert (apply(), apply()) == (["create user alice"], [])
    assert subject_of(server, "alicia") == subject != subject_of(server, "alice")


@pytest.mark.parametrize(
    ("name", "message"), [("BOB", "is taken"), (" ", "is blank"), ("a" * 300, "is longer")]
)
def test_a_name_that_cannot_be_had_changes_nothing(server, name, message):
    before = server.snapshot()
    assert message in server.run("user", "rename", "alice", name).stderr
    assert server.snapshot() == before


def test_a_rename_that_loses_a_race_leaves_both_users_their_names(server, old):
    server.wire.overtake("PutItem", "user#", lambda: server.command("user", "create", "carol"))
    assert "is taken" in server.run("user", "rename", "alice", "carol").stderr
    assert subject_of(server, "carol") != old.claims(granted(old.password()))["sub"]


def test_signing_a_user_out_ends_sessions_and_grants(server, spa):
    tokens = spa.tokens()
    server.command("user", "sign-out", "alice")
    assert spa.refresh(tokens).json()["error"] == "invalid_grant"
    assert Page(spa.authorize()).action == "/sign-in"


@pytest.mark.parametrize(
    ("text", "found"),
    [("BO", ["bob"]), ("ce exam", ["alice"]), ("@Example.com", ["alice"]), ("%", [])],
)
def test_users_are_searched_by_name_username_and_address(server, text, found):
    listed = server.command("user", "list", "--search", text, "--json")
    assert [user["username"] for user in listed] == found


def test_only_the_newest_link_works(server, spa):
    links = [server.password_link("alice") for _ in range(2)]
    assert [spa.browser.open(link).status_code for link in links] == [403, 200]


def test_a_reset_ends_consents_and_empties_the_list_of_apps(server, web):
    web.tokens()
    link = server.command("user", "link", "alice", "--reset", "--json")["link"]
    assert server.items("StateTable", "connection#") == []
    web.browser.submit(web.browser.open(link), new_password=PASSWORD)
    page = web.authorize()
    assert (
        Page(web.browser.sign_in(page) if Page(page).action == "/sign-in" else page).action
        == "/consent"
    )


def scans(server):
    return [call for call in server.wire.calls if call.operation == "Scan"]


def grant_ids(server):
    return [grant["id"] for grant in server.command("grant", "list", "--user", "alice", "--json")]


@pytest.fixture
def unindexed(server, spa):
    """The id of a grant as the first release wrote it."""
    grant_id = spa.claims(spa.tokens())["grant_id"]
    (item,) = server.items("StateTable", "grant#")
    server.put_item("StateTable", {name: v for name, v in item.items() if name != "owner"})
    server.rewind({}, [("RegistryTable", "migration#grant-owners", "-")])
    return grant_id


def test_one_users_grants_are_listed_without_a_scan(server, spa, old):
    granted(old.password("bob"))
    grant_id = spa.claims(spa.tokens())["grant_id"]
    assert (grant_ids(server), scans(server)) == ([grant_id], [])


def test_a_grant_is_shown_with_its_session(server, spa):
    grant_id = spa.claims(spa.tokens())["grant_id"]
    (item,) = server.items("StateTable", "grant#")
    server.put_item("StateTable", item | {"session_id": {"S": "a session"}})
    assert server.command("grant", "show", grant_id, "--json")["session_id"] == "a session"


@pytest.mark.parametrize("by_apply", [False, True])
def test_earlier_grants_are_indexed_once(server, apply, unindexed, by_apply):
    server.wire.always("UpdateItem", "grant#", aws.time_out)
    assert server.run("grant", "list", "--user", "alice").returncode == 1
    server.wire.mend()
    assert apply() == [] if by_apply else grant_ids(server) == [unindexed]
    server.wire.reset()
    assert (grant_ids(server), scans(server)) == ([unindexed], [])


@pytest.mark.usefixtures("released_functions")
def test_a_stack_without_the_index_is_scanned(server, apply, unindexed):
    assert (apply(), grant_ids(server)) == ([], [unindexed])
    assert server.items("RegistryTable", "migration#grant") == []


def test_a_file_with_the_old_name_finds_the_same_person_every_time(server, apply):
    subject = server.command("user", "rename", "alice", "alicia", "--json")["sub"]
    assert [apply("--prune"), apply("--prune")] == [[], []]
    assert subject_of(server, "alicia") == subject


def test_the_file_can_change_the_capitals_of_a_name(server, apply):
    subject = subject_of(server, "alice")
    server.config["users"][0]["username"] = "Alice"
    assert apply() == ["update user Alice username"]
    assert server.users.find(subject).username == "Alice"


def test_a_file_that_lists_one_user_under_both_names_is_refused(server):
    server.command("user", "rename", "alice", "x"), server.command("user", "rename", "bob", "alice")
    before = server.snapshot()
    with pytest.raises(Refusal, match="lists alice twice, once as bob"):
        server.change("users", "x")
    assert server.snapshot() == before


def test_a_reset_verifies_no_address(server):
    server.command("user", "link", "alice", "--reset")
    assert not server.users.find_by_username("alice").email_verified


def test_a_scan_lists_no_other_users_grants(server, old, released_functions):
    granted(old.password("bob"))
    grant_id = old.claims(granted(old.password()))["grant_id"]
    assert grant_ids(server) == [grant_id]


def test_a_grant_is_shown_with_its_instance(server, wallet):
    shown = server.command("grant", "show", wallet.claims(wallet.tokens())["grant_id"], "--json")
    assert shown["instance"] == wallet.key.thumbprint
    assert "authorization_details" not in shown


def test_grants_to_a_metadata_documents_client_are_listed_and_revoked(server, published):
    app = App(server, test_client_documents.URL)
    tokens, whose = app.tokens(), ("--user", "alice", "--client", app.client_id)
    (listed,) = server.command("grant", "list", *whose, "--json")
    assert listed["id"] == app.claims(tokens)["grant_id"]
    server.command("grant", "revoke", *whose)
    assert app.refresh(tokens).json()["error"] == "invalid_grant"


def test_somebody_who_signed_up_is_named_by_the_address_that_an_operator_gives(server):
    server.settings(**MAIL), Person(server).sign_up()
    subject = subject_of(server, DANA)

    def named(*flags):
        return server.command("user", "set", subject, *flags, "--json")["username"]

    assert named("--email", "new@example.org") == named("--email", "") == "new@example.org"
    server.command("user", "create", DANA)


def test_anybody_else_keeps_their_name_when_their_address_changes(server):
    server.command("user", "create", DANA, "--email", DANA)
    changed = server.command("user", "set", DANA, "--email", "new@example.org", "--json")
    assert changed["username"] == DANA


def test_updated_at_follows_a_change_to_the_profile_if_the_user_has_one(server):
    def updated_at(name, *flags):
        server.command("user", "set", name, *flags)
        return server.users.find_by_username(name).updated_at

    server.command("user", "create", "dana"), server.command("user", "create", "erin")
    server.target.user_admin().update("dana", lambda user: replace(user, updated_at=1))
    assert updated_at("dana", "--attribute", "a=b") == 1
    assert updated_at("dana", "--name", "Dana") == server.now()
    assert updated_at("erin", "--name", "Erin") is None


def test_an_attribute_is_a_text_or_a_list_and_an_empty_value_removes_it(server):
    def attributes(verb, *settings):
        server.command("user", verb, "dana", *(f"--attribute={one}" for one in settings))
        return server.users.find_by_username("dana").attributes

    assert attributes("create", "a=x|y", "b[]=x|y", "c=z") == {
        "a": "x|y",
        "b": ("x", "y"),
        "c": "z",
    }
    assert attributes("set", "a=", "b[]=") == {"c": "z"}
