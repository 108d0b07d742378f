"""Who is who: kept ids, Auth0's two files, and runs that are repeated or cut off."""

import json

import pytest

from grantline_cli.local.template import Template
from tests.support import aws
from tests.support.apps import Job, SecretApp, assert_refused, granted
from tests.support.browser import answer_of
from tests.support.configuration import PASSWORD
from tests.support.exports import (
    BCRYPT,
    DJANGO,
    GOOGLE,
    as_csv,
    as_lines,
    auth0_hash,
    auth0_user,
    django_user,
    keycloak_password,
    keycloak_user,
    tally,
)
from tests.support.people import MAIL, NEW_PASSWORD, Person
from tests.support.provider import FakeProvider, identity_after

ANA = "ana@example.org"


def show(server, who):
    return server.command("user", "show", who, "--json")


def test_a_kept_id_is_the_sub_everywhere(server, load, web):
    load(as_lines([auth0_hash("ana", alt_id="legacy-7")]), "--keep-ids")
    page = web.browser.approve(web.authorize(scope="openid read"), ANA)
    tokens = granted(web.refresh(granted(web.redeem(answer_of(page)["code"]))))
    told = [
        web.identity(tokens),
        web.claims(tokens),
        granted(web.userinfo(tokens)),
        web.introspect(tokens["access_token"]),
    ]
    assert {claims["sub"] for claims in told} == {"auth0|legacy-7"}
    assert len(server.command("grant", "list", "--user", "auth0|legacy-7", "--json")) == 1
    (
        server.command("user", "rename", "auth0|legacy-7", "ana"),
        server.command("user", "sign-out", "auth0|legacy-7"),
    )
    assert web.refresh(tokens).status_code == 400


def test_it_adds_no_round_trip(server, load, old, waiting):
    load([django_user(7, "ana")], "--keep-ids")

    def trips(name):
        tokens = granted(old.refresh(granted(old.password(name))))
        server.wire.interfere, waiting.elapsed = waiting.costing(1), 0
        granted(old.refresh(tokens))
        return waiting.elapsed

    assert trips("ana") == trips("alice") == 2


@pytest.mark.parametrize(
    ("kept", "reason"),
    [
        ("backend", "is a client's"),
        ("dyn_" + "0" * 32, "self-registered"),
        ("https://tool.example/client.json", "self-registered"),
        ("ci|repo:acme/app", "assertion issuer ci"),
        ("usr_" + "0" * 32, "Grantline's own form"),
        ("1.2E+20", "rounded"),
        ("zoë", "printable ASCII"),
        ("x" * 256, "printable ASCII"),
        ("", "no id to keep"),
    ],
)
def test_an_id_that_could_be_anothers_is_refused(server, load, kept, reason):
    result = load(as_csv([["uid", "username"], [kept, "ana"]]), "--keep-ids")
    assert (reason in result.stderr, server.users.find_by_name("ana")) == (True, None)


def test_no_client_or_issuer_can_take_it_afterwards(server, load, tmp_path):
    load(as_lines([auth0_user("ana")]), "--keep-ids"), load([django_user(7, "bo")], "--keep-ids")
    server.command("user", "delete", "7")
    assert "imported user's sub" in server.run("client", "create", "7", "--scope", "read").stderr
    backend, ci = server.config["clients"][0], server.config["assertion_issuers"][0]
    for section, entry in [
        ("clients", backend | {"client_id": "7"}),
        ("assertion_issuers", ci | {"name": "auth0"}),
    ]:
        (tmp_path / "file.json").write_text(
            json.dumps(server.config | {section: [*server.config[section], entry]})
        )
        assert (
            "Choose another. Nothing was changed"
            in server.run("apply", tmp_path / "file.json").stderr
        )


@pytest.mark.parametrize("is_deleted", [False, True])
def test_it_never_goes_to_a_second_person(server, load, is_deleted):
    load([django_user(7, "ana")], "--keep-ids")
    server.command("user", *(("delete", "7") if is_deleted else ("rename", "7", "anna")))
    assert "is, or was, another user's" in load([django_user(7, "mallory")], "--keep-ids").stderr
    again = load([django_user(7, "ana")], "--keep-ids")
    assert tally(again, "skipped") == {
        "imported": 0,
        "existing": not is_deleted,
        "bad": 0,
        "skipped": is_deleted,
    }
    assert (
        "same id as row 1" in load([django_user(8, "b"), django_user(8, "c")], "--keep-ids").stderr
    )


def test_a_user_who_has_another_sub_already_is_reported(load):
    load([django_user(7, "ana")])
    assert "so the id cannot be kept" in load([django_user(7, "ana")], "--keep-ids").stderr


def test_a_name_that_is_also_an_id_is_never_guessed_at(server, load):
    load([django_user(7, "ana"), django_user(8, "7")], "--keep-ids")
    assert "is the sub of ana, and the name of 8" in server.run("user", "delete", "7").stderr
    server.command("user", "rename", "ana", "anna")
    server.change("assertion_issuers", "ci", subjects=["7", "8"], speaks_for_users=True)
    job = Job(server)
    assert_refused(
        job.trade(job.assertion(sub="7")), 400, "invalid_grant", "one user's name and another's id"
    )
    assert job.claims(granted(job.trade(job.assertion(sub="8"))))["sub"] == "8"


def test_a_backup_carries_kept_ids_and_takes_nobodys(server, load, new_server, tmp_path):
    load([django_user(7, "ana")], "--keep-ids")
    server.command("backup", tmp_path / "backup")
    other = new_server()
    other.command("user", "delete", "alice"), other.command("user", "delete", "bob")
    other.command("restore", tmp_path / "backup")
    old = SecretApp(other, "old")
    assert old.claims(granted(old.password("ana")))["sub"] == "7"
    assert other.target.catalogs.read().imports == server.target.catalogs.read().imports

    server.reset(), load([django_user(7, "mallory")], "--keep-ids")
    assert "is another person's here" in server.run("restore", tmp_path / "backup").stderr
    server.reset(), server.command("client", "create", "7", "--scope", "read")
    assert "is a client's" in server.run("restore", tmp_path / "backup").stderr


@pytest.mark.parametrize("writes", range(3))
def test_a_run_that_is_cut_off_at_any_write_is_finished_by_the_next(server, load, old, writes):
    content, seen = as_lines([auth0_hash("ana")]), []

    def cut_off(call, deliver):
        seen.append(call)
        return aws.time_out(call, deliver) if len(seen) > writes else deliver()

    server.wire.always("BatchWriteItem", "", cut_off)
    assert load(content, "--keep-ids").returncode == 1
    server.wire.mend()
    assert load(content, "--keep-ids").returncode == 0
    assert old.claims(granted(old.password(ANA)))["sub"] == "auth0|id-ana"


@pytest.mark.parametrize("options", [(), ("--keep-ids",)])
@pytest.mark.parametrize("order", [1, -1])
def test_auth0s_two_files_merge_in_either_order(server, load, old, with_google, order, options):
    link = {"provider": "google-oauth2", "user_id": "1001"}
    profiles = [
        auth0_user("ana", name="Ana", username="ana", app_metadata={"a": "b"}, identities=[link]),
        auth0_user("bo", blocked=True, email_verified=False),
    ]
    hashes = [auth0_hash("ana"), auth0_hash("bo", username="bo")]
    first, second = (load(as_lines(file), *options) for file in [hashes, profiles][::order])
    assert ("does not say who is blocked" in first.stderr + second.stderr) == (order == 1)
    assert tally(second, "merged") == {"imported": 0, "existing": 0, "bad": 0, "merged": 2}
    ana = show(server, "ana")
    assert (ana["name"], ana["attributes"], ana["identities"]) == ("Ana", {"a": "b"}, [GOOGLE])
    assert (
        server.users.find_by_identity(server.users.find(ana["sub"]).identities[0]).username == "ana"
    )
    granted(old.password(ANA))
    assert (old.password("bo").status_code, show(server, "bo")["disabled"]) == (400, True)

    assert [tally(load(as_lines(file), *options))["existing"] for file in (hashes, profiles)] == [
        2,
        2,
    ]
    server.command("user", "enable", "bo")
    granted(old.password("bo"))


@pytest.mark.parametrize(
    ("make", "options", "is_same"),
    [
        (lambda on: [keycloak_user("ana", keycloak_password(), enabled=on)], (), True),
        (lambda on: [django_user(7, "ana", is_active=on)], ("--keep-ids",), True),
        (lambda on: [django_user(7, "ana", is_active=on)], (), False),
        (lambda on: f"username,hash,active\nana,{BCRYPT},{on}", (), False),
    ],
)
def test_a_disabled_row_disables_the_user_with_its_id_and_warns_of_a_namesake(
    server, load, old, make, options, is_same
):
    load(make(True), *options)
    tokens, before = granted(old.password("ana")), server.snapshot()
    remark = "is disabled too" if is_same else "stays active"
    assert remark in load(make(False), "--dry-run", *options).stderr
    assert server.snapshot() == before
    assert remark in load(make(False), *options).stderr
    assert old.refresh(tokens).status_code == (400 if is_same else 200)
    load(make(True), *options)
    assert show(server, "ana")["disabled"] == is_same


def test_a_late_block_ends_what_the_hash_let_in(load, old):
    load(as_lines([auth0_hash("ana")]))
    tokens = granted(old.password(ANA))
    load(as_lines([auth0_user("ana", blocked=True)]))
    assert old.refresh(tokens).status_code == 400


def test_a_late_hash_does_not_replace_a_chosen_password(server, load, old):
    server.settings(**MAIL), load(as_lines([auth0_user("ana")]))
    Person(server, ANA).recover()
    load(as_lines([auth0_hash("ana")]))
    assert [old.password(ANA, p).status_code for p in (PASSWORD, NEW_PASSWORD)] == [400, 200]


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_accounts_with_one_address_the_one_with_a_password_keeps_it(
    server, load, old, with_google, order
):
    social = auth0_user("ana", user_id="google-oauth2|1001")
    assert (
        tally(load(as_lines([auth0_user("ana"), social][::order]), "--keep-ids"))["imported"] == 2
    )
    load(as_lines([auth0_hash("ana")]), "--keep-ids")
    assert old.claims(granted(old.password(ANA)))["sub"] == "auth0|id-ana"
    assert show(server, "google-oauth2|1001")["identities"] == [GOOGLE]


def test_somebody_who_has_changed_their_address_is_not_imported_again(server, load):
    load(as_lines([auth0_hash("ana")]))
    (
        server.command("user", "set", ANA, "--email", "new@example.org"),
        server.command("user", "rename", ANA, "new"),
    )
    assert tally(load(as_lines([auth0_hash("ana")])))["existing"] == 1


def test_no_hash_reaches_a_user_who_only_has_the_same_name(server, load, old):
    server.command("user", "create", ANA)
    assert tally(load(as_lines([auth0_hash("ana")])))["existing"] == 1
    assert old.password(ANA).status_code == 400


def test_a_username_that_is_anothers_address_is_reported(server, load):
    server.change("users", "alice", email_verified=True)
    assert (
        "another user's name or address"
        in load("username,email\nalice@example.com,x@example.org").stderr
    )


def test_a_linked_account_signs_in_as_the_imported_user_and_has_one_owner(server, load, site):
    provider, link = FakeProvider(server, site), [{"identityProvider": "Corp", "userId": "7"}]
    result = load(
        {"users": [keycloak_user(name, federatedIdentities=link) for name in ("ana", "bo")]},
        "--keep-ids",
    )
    assert "row 2: warning: a linked account is another user's" in result.stderr
    assert identity_after(server, provider.sign_in)["sub"] == "id-ana"


def test_a_stack_of_the_first_release_takes_only_what_it_can_read(load, monkeypatch):
    outputs = Template.outputs
    monkeypatch.setattr(Template, "outputs", lambda self: outputs(self) | {"DataLayout": "1"})
    assert "Deploy it first" in load([django_user(1, "ana")]).stderr
    assert tally(load(f"username,hash\na,{BCRYPT}\nb,{DJANGO}")) == {
        "imported": 1,
        "existing": 0,
        "bad": 1,
    }


def test_an_id_that_a_file_repeats_makes_one_user_even_if_it_is_not_kept(load):
    result = load({"users": [keycloak_user("ana"), keycloak_user("bo", id="id-ana")]})
    assert "has the same id as row 1" in result.stderr
    assert tally(result) == {"imported": 1, "existing": 0, "bad": 1}


def test_ids_have_at_most_200_prefixes_over_all_imports(load):
    def table(*ids):
        return as_csv([["uid", "username"], *([one, f"user {one}"] for one in ids)])

    load(table("p0|a"), "--keep-ids")
    ids = ["plain", *(f"p{n}|a" for n in range(1, 201)), "p0|b", "p199|b", "other"]
    result = load(table(*ids), "--keep-ids", "--dry-run")
    assert tally(result) == {"imported": 203, "existing": 0, "bad": 1}
    assert "more than 200 different prefixes" in result.stderr


def test_an_id_without_a_bar_reserves_no_issuers_name(server, load):
    load([django_user("deploy", "ana")], "--keep-ids")
    assert server.target.catalogs.read().imports.id_prefixes == ()


def test_a_user_is_found_by_the_longest_id(server, load):
    load([django_user("x" * 255, "ana")], "--keep-ids")
    assert show(server, "x" * 255)["username"] == "ana"


@pytest.mark.parametrize("section", ["clients", "assertion_issuers"])
def test_no_restored_client_or_issuer_can_take_it_either(server, load, tmp_path, section):
    before, entry = server.snapshot(), server.config[section][0]
    if section == "clients":
        server.change(section, "auth0|id-ana", **entry | {"client_id": "auth0|id-ana"})
    else:
        server.change(section, "auth0", **entry | {"name": "auth0", "issuer": "https://a.example"})
    server.command("backup", tmp_path / "backup")
    server.rewind(before)
    load(as_lines([auth0_user("ana")]), "--keep-ids")
    before = server.snapshot()
    assert "Choose another" in server.run("restore", tmp_path / "backup").stderr
    assert server.snapshot() == before


def test_a_restored_id_stays_reserved_after_its_user_was_deleted(server, load, tmp_path):
    before = server.snapshot()
    load([django_user(7, "ana")], "--keep-ids")
    server.command("user", "delete", "7"), server.command("backup", tmp_path / "backup")
    server.rewind(before), server.command("restore", tmp_path / "backup")
    assert "imported user's sub" in server.run("client", "create", "7", "--scope", "read").stderr


def test_the_file_does_not_replace_an_imported_password(server, load, old):
    load([django_user(7, "ana")])
    server.change("users", "ana", password="the file's password")
    granted(old.password("ana"))
