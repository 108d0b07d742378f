"""A verified address as a name: who holds it, and how earlier users get theirs."""

import json
import re
from email.utils import getaddresses

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from grantline.admin.refusal import Refusal
from grantline.protocol.errors import Unavailable
from grantline.protocol.records.user import User, new_subject
from grantline.protocol.rules import addresses
from grantline.store.items import Key
from grantline.store.users import user_key, username_key
from grantline_cli.doctor.stack import examine_stack
from tests.support import aws
from tests.support.apps import granted
from tests.support.configuration import PASSWORD
from tests.support.people import (
    DANA,
    MAIL,
    Person,
    is_account,
    subjects,
)

ALICE = "alice@example.com"


def signs_in(server, name):
    return is_account(Person(server).sign_in(name=name))


def create(server, name, address):
    return server.run(
        "user",
        "create",
        name,
        "--email",
        address,
        "--email-verified",
        "--password-stdin",
        stdin=PASSWORD,
    )


def as_released(server, **by_username):
    """Give users verified addresses as the first release stored them: with no index."""
    for username, address in by_username.items():
        create(server, username, f"{username}@elsewhere.example")
        user = server.users.find_by_username(username)
        server.target.registry.put(user_key(user.subject), replace(user, email=address))
    server.target.registry.delete(Key("migration#addresses"))


def findings(server):
    return [f.detail for f in examine_stack(server.target) if f.warning]


def test_a_verified_address_works_wherever_a_username_does(server, old):
    assert not signs_in(server, ALICE)
    server.change("users", "alice", email_verified=True)
    assert signs_in(server, " Alice@EXAMPLE.com")
    granted(old.password(ALICE))
    assert server.command("user", "show", ALICE.upper(), "--json")["username"] == "alice"
    server.change("users", "alice", email="other@example.com")
    assert (signs_in(server, ALICE), signs_in(server, "other@example.com")) == (False, True)


def test_the_name_and_the_address_share_their_guesses(server, old):
    server.change("users", "alice", email_verified=True)
    for name in ["alice", ALICE] * 4:
        old.password(name, "wrong")
    assert [old.password(name).status_code for name in ("alice", ALICE)] == [429, 429]


@pytest.mark.parametrize(
    "command",
    [
        ("create", "erin", "--email", DANA.upper(), "--email-verified"),
        ("create", DANA),
        ("set", "carol", "--email", DANA, "--email-verified"),
        ("rename", "carol", DANA),
    ],
)
def test_no_command_gives_it_to_a_second_user(server, command):
    create(server, "dana", DANA), create(server, "carol", "carol@example.org")
    users = server.items("RegistryTable", "user#")
    result = server.run("user", *command)
    assert re.search("another user's|is taken", result.stderr)
    assert server.items("RegistryTable", "user#") == users
    assert server.users.find_by_name(DANA).username == "dana"


def test_of_two_commands_at_once_one_gets_it(server):
    create(server, "dana", "d@example.org"), create(server, "carol", "c@example.org")
    admin = server.target.user_admin()

    def take(name):
        return server.run("user", "set", name, "--email", DANA, "--email-verified")

    server.wire.overtake(
        "PutItem", "user#", lambda: admin.update("carol", lambda u: replace(u, email=DANA))
    )
    assert "another user's" in take("dana").stderr
    assert [server.users.find_by_name(n).username for n in (DANA, "d@example.org")] == [
        "carol",
        "dana",
    ]


@pytest.mark.parametrize(
    "address", ["dana", "a b@example.org", "a@b@c", "a@example..org", "a@-b.org", "a@b.org\n"]
)
def test_a_malformed_one_is_refused(server, tmp_path, address):
    assert (
        "not an e-mail address" in server.run("user", "create", "dana", "--email", address).stderr
    )
    is_only_odd = address in ("a@example..org", "a@-b.org")
    for is_verified in (True, False):  # Such files have always been accepted.
        user = {"username": "dana", "email": address, "email_verified": is_verified}
        (tmp_path / "file.json").write_text(json.dumps({"users": [user]}))
        result = server.run("check", tmp_path / "file.json")
        assert (result.returncode, "not an e-mail address" in result.stderr) == (
            is_verified and not is_only_odd,
            True,
        )


def test_apply_indexes_earlier_users_and_finishes_a_run_that_was_cut_off(server, apply):
    as_released(server, dana=DANA, erin="erin@example.org")
    assert "cannot sign in by address" in findings(server)[0]
    server.wire.always("PutItem", username_key("erin@example.org").pk, aws.time_out)
    with pytest.raises(Unavailable):
        server.apply()
    server.wire.mend()
    assert apply() == []
    assert (signs_in(server, DANA), signs_in(server, "erin@example.org"), findings(server)) == (
        True,
        True,
        [],
    )


def test_earlier_users_who_share_one_keep_their_names_and_doctor_lists_them(server):
    as_released(server, dana=DANA, erin=DANA.upper())
    server.settings(**MAIL)
    assert [signs_in(server, name) for name in ("dana", "erin", DANA)] == [True, True, False]
    assert "is shared by dana, erin" in findings(server)[0]
    assert "Several users share" in server.run("user", "show", DANA).stderr
    assert create(server, "third", DANA).returncode == 1
    Person(server).ask("/forgot-password"), Person(server).ask("/sign-up")
    assert subjects(server.mail()) == [(DANA, "You already have an account")]

    server.command("user", "set", "dana", "--name", "Dana")
    server.command("user", "delete", "dana")
    assert (server.users.find_by_name(DANA).username, findings(server)) == ("erin", [])


def test_a_username_stays_its_owners_when_it_is_anothers_address(server):
    server.command("user", "create", DANA, "--password-stdin", stdin=PASSWORD)
    as_released(server, erin=DANA)
    server.apply()
    assert server.users.find_by_name(DANA).username == DANA
    assert signs_in(server, "erin")
    assert "is taken" in server.run("user", "rename", "erin", DANA).stderr


def test_an_earlier_user_with_an_odd_address_can_still_be_changed(server):
    as_released(server, carl="carl.@example.org")
    server.command("user", "set", "carl", "--name", "Carl")


def test_a_file_may_share_one_in_any_order_with_a_warning(server, apply):
    shared = {"email": DANA, "email_verified": True, "password": PASSWORD}
    server.config["users"] += [
        {"username": "erin"} | shared,
        {"username": DANA, "password": PASSWORD},
        {"username": "finn"} | shared,
    ]
    apply()
    assert apply() == []
    assert [server.users.find_by_name(n).username for n in ("erin", DANA, "finn")] == [
        "erin",
        DANA,
        "finn",
    ]


def test_a_file_can_swap_two_addresses(server):
    for order in (("a", "b"), ("b", "a")):
        for user, local in zip(server.config["users"], order, strict=True):
            user |= {"email": f"{local}@example.org", "email_verified": True}
        server.apply()
    assert [server.users.find_by_name(f"{x}@example.org").username for x in "ab"] == [
        "bob",
        "alice",
    ]


def test_a_restore_brings_shared_and_own_addresses_back(server, new_server, tmp_path):
    as_released(server, dana=DANA, erin=DANA, finn="finn@example.org")
    server.command("backup", tmp_path / "backup")
    other = new_server(deploy=False)
    other.command("restore", tmp_path / "backup")
    assert other.users.find_by_name("finn@example.org").username == "finn"
    assert (other.users.find_by_name(DANA), len(other.users.bearers(username_key(DANA)))) == (
        None,
        2,
    )


def test_a_restore_takes_no_address_from_whoever_has_it_now(server, tmp_path):
    create(server, "dana", DANA)
    server.command("backup", tmp_path / "backup")
    server.command("user", "delete", "dana"), create(server, "erin", DANA)
    assert "Nothing was restored" in server.run("restore", tmp_path / "backup").stderr


def test_an_import_leaves_a_taken_address_unverified(server, tmp_path):
    create(server, "dana", DANA)
    rows = [
        f"{name},{address},true"
        for name, address in [("e", DANA), ("f", "f@example.org"), ("g", "F@example.org")]
    ]
    (tmp_path / "users.csv").write_text("\n".join(["username,email,email_verified", *rows]))
    assert server.command("user", "import", tmp_path / "users.csv").stderr.count("unverified") == 2
    assert [server.users.find_by_name(name).email_verified for name in "efg"] == [
        False,
        True,
        False,
    ]
    assert server.users.find_by_name("f@example.org").username == "f"


@given(
    st.one_of(
        st.emails(),
        st.text("aA@.-=?ßü\u212a \r\n<,xn", max_size=12),
        st.text(max_size=8).map("a@{}.org".format),
    )
)
def test_a_chosen_address_is_stable_and_is_one_mailbox_in_ascii(typed):
    if chosen := addresses.as_chosen(typed):
        sent_to = addresses.for_delivery(chosen)
        assert addresses.as_chosen(chosen) == addresses.as_chosen(sent_to) == chosen
        assert getaddresses([sent_to]) == [("", sent_to)]
        assert sent_to.isascii()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("erin", f"The address {DANA!r} is another user's"),
        ("alice", "The username 'alice' is taken"),
    ],
)
def test_a_refusal_says_whether_the_name_or_the_address_is_taken(server, name, message):
    create(server, "dana", DANA)
    assert message in create(server, name, DANA).stderr


def test_the_file_shares_an_address_only_among_its_own_users(server):
    create(server, "dana", DANA)
    with pytest.raises(Refusal, match=f"gives {DANA} to bob, but dana"):
        server.change("users", "bob", email=DANA, email_verified=True)
    server.change("users", "dana", email=DANA, email_verified=True)
    assert len(server.users.bearers(username_key(DANA))) == 2


def test_the_file_can_give_away_the_address_of_a_user_whom_it_removes(server, apply):
    server.change("users", "alice", email_verified=True)
    server.config["users"] = [{"username": "bob", "email": ALICE, "email_verified": True}]
    apply("--prune")
    assert server.users.find_by_name(ALICE).username == "bob"


def test_an_address_that_was_shared_before_does_not_stop_the_file(server, apply):
    server.change("users", "alice", email_verified=True)
    as_released(server, dana=ALICE)
    assert (apply(), apply()) == ([], [])


def test_a_providers_user_is_left_out_of_the_index(server, apply):
    fields = {"username": DANA, "origin": "provider", "email": DANA, "email_verified": True}
    server.target.user_admin().create(User(subject=new_subject(), **fields))
    as_released(server)
    assert (apply(), server.users.find_by_name(DANA), findings(server)) == ([], None, [])


def test_the_index_is_not_called_complete_while_the_functions_would_not_keep_it_up(
    server, apply, released_functions
):
    as_released(server)
    apply()
    assert server.items("RegistryTable", "migration#addresses") == []


def test_the_index_is_not_called_complete_while_an_address_keeps_changing_hands(server):
    as_released(server, dana=DANA)
    lost = {"__type": "ConditionalCheckFailedException"}
    server.wire.always("PutItem", "username#", lambda *_: aws.reply(lost, 400))
    with pytest.raises(Refusal, match="The address of dana keeps changing hands"):
        server.apply()
    assert server.items("RegistryTable", "migration#addresses") == []


def test_a_restore_brings_back_a_user_who_shared_an_address(server, backup):
    as_released(server, dana=DANA, erin=DANA)
    server.apply(), server.command("backup", backup)
    server.command("user", "delete", "dana")
    server.command("restore", backup)
    assert {user.username for user in server.users.bearers(username_key(DANA))} == {"dana", "erin"}


def test_a_later_sharer_of_an_address_does_not_stop_a_restore(server, backup):
    server.change("users", "alice", email_verified=True)
    server.command("backup", backup)
    server.change("users", "dana", email=ALICE, email_verified=True)
    server.command("restore", backup)
    assert len(server.users.bearers(username_key(ALICE))) == 2
