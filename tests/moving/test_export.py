"""The way out, and back in."""

import csv
import io
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import asdict

from grantline.admin.lifecycle import EPOCHS
from grantline_cli.formula_guard import guarded, unguarded
from tests.support.apps import App, granted
from tests.support.authenticator import Authenticator
from tests.support.browser import Browser
from tests.support.configuration import PASSWORD
from tests.support.exports import (
    cognito_user,
    django_user,
    tally,
)
from tests.support.people import MAIL, is_account
from tests.support.provider import FakeProvider

FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "\uff1d1", "'=1", "'", '=a,"b"\r\nc']
INSIDE = "a;=1;'b\t+1\n@c,-1\r\n =1;\"=1;\uff1d1;"


def everybody(stack):
    unstored = {*EPOCHS, "revision", "held", "origin", "totp", "password_is_own"}
    return {
        u.subject: {k: v for k, v in asdict(u).items() if k not in unstored}
        for u in stack.users.all()
    }


@pytest.mark.parametrize("name", ["users.csv", "users.ndjson"])
def test_import_reads_it_back_whole(server, load, new_server, tmp_path, site, spa, name):
    FakeProvider(server, site).sign_in(App(server, "spa"))
    load([django_user(7, "=ana", is_active=False, groups=[["a|b"], ["=c"]])], "--keep-ids")
    load({"Users": [cognito_user("bo")]})
    for number, text in enumerate(FORMULAS):
        server.command(
            "user",
            "create",
            f"u{number}",
            f"--name={text}",
            f"--attribute=a={text}",
            "--phone-number=+15550100",
            f"--address=locality={text}",
        )
    server.command("user", "set", "u0", f"--nickname={INSIDE}", f"--attribute=b={INSIDE}")
    device = Authenticator()
    device.add(spa.browser, spa.browser.account())
    generator, recovery, _ = spa.browser.enrol(
        spa.browser.submit(spa.browser.open("/account"), action="add_factor"), server.now()
    )

    assert (
        server.command("user", "export", tmp_path / name, "--with-hashes", "--json")["users"] == 15
    )
    assert (tmp_path / name).stat().st_mode & 0o077 == 0
    other = new_server()
    for username in ("alice", "bob"):
        other.command("user", "delete", username)
    report = other.command("user", "import", tmp_path / name, "--keep-ids", "--json")
    assert (report["format"], report["imported"], report["dropped"]) == ("grantline", 15, {})
    assert everybody(other) == everybody(server)
    assert (
        other.command("user", "import", tmp_path / name, "--keep-ids", "--json")["existing"] == 15
    )
    for code in (generator.at(other.now()), recovery[0]):
        browser = Browser(other.http())
        assert is_account(browser.submit(browser.account(), code=code))
    browser = Browser(other.http())
    assert is_account(device.sign_in(browser, browser.open("/account")))


@pytest.mark.parametrize("kind", ["csv", "ndjson"])
def test_hashes_come_only_on_request(server, load, spa, kind):
    spa.browser.enrol(spa.browser.submit(spa.browser.account(), action="add_factor"), server.now())
    text = server.command("user", "export", "--format", kind).stdout
    assert "alice@example.com" in text
    assert not re.search("argon2|password_hash|totp|secret", text)
    server.command("user", "delete", "alice")
    assert tally(load(text)) == {"imported": 1, "existing": 1, "bad": 0}


def test_without_kept_ids_what_is_bound_to_the_sub_is_dropped_and_named(server, load, spa):
    Authenticator().add(spa.browser, spa.browser.account())
    text = server.command("user", "export", "--with-hashes").stdout
    server.command("user", "delete", "alice")
    assert "need --keep-ids" in load(text).stderr
    assert is_account(Browser(server.http()).account())


def test_no_cell_begins_a_formula(server):
    for number, text in enumerate(FORMULAS):
        (
            server.command("user", "create", "--", f"={number}"),
            server.command("user", "set", f"={number}", f"--name={text}"),
        )
    cells = [
        cell
        for row in csv.reader(io.StringIO(server.command("user", "export").stdout))
        for cell in row
    ]
    assert "'=1+1" in cells
    assert [cell for cell in cells if re.match(r"[\s=+@\uff1d-]", cell)] == []


@pytest.mark.parametrize("delimiter", ",;\t")
def test_nor_does_a_part_of_one_under_another_delimiter(server, delimiter):
    server.command("user", "create", "a;=1", f"--name={INSIDE}", f"--attribute=b={INSIDE}")
    lines = server.command("user", "export").stdout.splitlines()
    cells = [cell for line in lines for cell in next(csv.reader([line], delimiter=delimiter), [])]
    assert [cell for cell in cells if re.match(r"\s*[=+@\uff1d-]", cell)] == []


@pytest.mark.parametrize("by_themselves", [False, True])
def test_a_deleted_users_sub_never_comes_back(server, load, old, by_themselves):
    server.settings(**MAIL), load(f"username,password\nana,{PASSWORD}")
    tokens = granted(old.password("ana"))
    text = server.command("user", "export", "--with-hashes").stdout
    if by_themselves:
        browser = Browser(server.http())
        page = browser.submit(browser.account("ana"), action="delete_account")
        browser.submit(page, action="confirm_deletion")
    else:
        server.command("user", "delete", "ana")
    for content in (text, text.replace('"ana"', '"mallory"')):
        assert tally(load(content, "--keep-ids"), "skipped") == {
            "imported": 0,
            "existing": 2,
            "bad": 0,
            "skipped": 1,
        }
    assert old.refresh(tokens).status_code == 400


def test_a_backup_remembers_who_was_deleted(server, load, tmp_path):
    server.command("user", "create", "ana")
    text = server.command("user", "export").stdout
    server.command("user", "delete", "ana"), server.command("backup", tmp_path / "backup")
    server.reset(), server.command("restore", tmp_path / "backup")
    assert tally(load(text, "--keep-ids"), "skipped")["skipped"] == 1


@given(st.text() | st.text(",;\t\r\n'\"= a"))
def test_any_text_comes_back(text):
    assert unguarded(guarded(text)) == text


def test_an_old_export_does_not_overwrite_a_user_who_has_been_renamed(server, load):
    server.command("user", "create", "ana")
    text = server.command("user", "export").stdout
    server.command("user", "rename", "ana", "anna")
    before = server.users.find_by_username("anna")
    assert "has an id that is, or was, another user's" in load(text, "--keep-ids").stderr
    assert server.users.find(before.subject) == before


def test_a_password_that_was_reset_is_not_awaited_from_the_old_system_again(server, load):
    empty = server.snapshot()
    load({"Users": [cognito_user("ana"), cognito_user("bo")]})
    server.command("user", "link", "ana", "--reset")
    text = server.command("user", "export", "--with-hashes").stdout
    server.rewind(empty), load(text)
    assert [server.users.find_by_name(n).left_password for n in ("ana", "bo")] == [False, True]


def test_a_providers_user_is_known_by_their_identity_and_not_by_their_name(server, load, site):
    provider = FakeProvider(server, site)
    provider.claims, empty = {"preferred_username": "alice"}, server.snapshot()
    provider.sign_in(App(server, "spa"))
    text = server.command("user", "export").stdout
    server.rewind(empty)
    assert [tally(load(text))["imported"] for _ in range(2)] == [1, 0]
    assert server.users.find_by_name("alice").origin == "file"
