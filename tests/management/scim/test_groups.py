import pytest

from grantline.management.scim import limits, members
from tests.support import aws
from tests.support.directories import assert_error, work
from tests.support.directories import members as listed


@pytest.fixture
def people(scim):
    return sorted(scim.user(name) for name in ("dana", "erin", "fay"))


def groups_of(server, *subjects):
    return [server.users.find(subject).attributes.get("groups") for subject in subjects]


def member_ids(scim, group):
    return [member["value"] for member in scim.get(group).get("members", ())]


def test_the_attribute_follows_every_change_to_a_group(server, scim, people, log):
    a, b, c = people
    group = scim.group("Staff", a)
    assert scim.patch(group, ("Add", "members", listed(b, c))).status_code == 204
    line = log(1)[0]
    assert (line["actor"], line["change"], line["joining"]) == ("hr", "scim_patch_group", "2")
    scim.patched(group, ("Remove", "members", listed(a)))
    assert groups_of(server, *people) == [None, ("Staff",), ("Staff",)]
    scim.patched(
        group,
        ("replace", None, {"id": group, "displayName": "Crew"}),
        ("remove", f'members[value eq "{b}"]'),
    )
    assert groups_of(server, *people) == [None, None, ("Crew",)]
    assert [(g["value"], g["display"]) for g in scim.get(c)["groups"]] == [(group, "Crew")]
    scim.ok("PUT", f"/Users/{c}", {"userName": "c", "groups": []})
    for subject, found in [(c, [group]), (a, [])]:
        text = f'id eq "{group}" and members[value eq "{subject}"]'
        assert scim.ids("/Groups", filter=text, excludedAttributes="members") == found
    assert scim.ids("/Groups", filter=f'members eq "{c}"') == [group]
    assert scim.ids("/Groups", filter='displayName eq "Staff"') == []
    scim.ok("PUT", f"/Groups/{group}", {"displayName": "Crew", "members": listed(a, b)})
    server.command("user", "delete", b, "--yes")
    assert (member_ids(scim, group), groups_of(server, a, c)) == ([a], [("Crew",), None])
    scim.ok("DELETE", f"/Groups/{group}")
    assert groups_of(server, a) == [None]
    assert server.items("RegistryTable", "roster#") == server.items("RegistryTable", "group#") == []


def test_groups_that_an_operator_gave_stay(server, scim):
    subject = scim.user()
    server.command("user", "set", subject, "--attribute", "groups[]=Own|Staff")
    staff, crew = scim.group("Staff", subject), scim.group("Crew", subject)
    scim.patched(staff, ("replace", "displayName", "All"))
    assert groups_of(server, subject) == [("Own", "Staff", "All", "Crew")]
    for group in (staff, crew):
        scim.patched(group, ("remove", "members"))
    assert groups_of(server, subject) == [("Own", "Staff")]


def test_a_member_who_is_refused_holds_nobody_up(server, scim, people, monkeypatch):
    a, b, c = people
    group, alice = scim.group("Staff", a), server.users.find_by_username("alice").subject
    server.command("user", "set", c, "--attribute", "note=" + "x" * 2030)
    response = scim.patch(group, ("replace", "members", listed(b, c)))
    assert_error(
        response, 400, "invalidValue", "cannot be in 'Staff'. The attributes take more than 2048"
    )
    assert member_ids(scim, group) == [b]
    server.settings(administrators=[a, b])
    for subject, *error in [
        (alice, 400, "mutability", "configuration file"),
        (a, 403, None, "is an administrator"),
        ("x" * 3000, 400, "invalidValue", "no user's id"),
    ]:
        assert_error(scim.patch(group, ("add", "members", listed(subject))), *error)
    monkeypatch.setattr(limits, "MEMBERS", 1)
    assert_error(scim.patch(group, ("add", "members", listed(c))), 400, "invalidValue", "at most 1")
    monkeypatch.setattr(limits, "MEMBERS_READ", 0)
    assert_error(scim("GET", "/Groups"), 400, "tooMany", "excludedAttributes=members")
    scim.patched(group, ("remove", "members", listed(b)))
    assert groups_of(server, b) == [None]


def test_a_run_that_is_out_of_time_is_finished_by_retries(server, scim, people, monkeypatch):
    monkeypatch.setattr(limits, "MEMBER_SECONDS", 0)
    monkeypatch.setattr(members, "_AT_ONCE", 2)

    def retried(*request):
        assert_error(scim(*request), 503, None, "1 members are still to be changed")
        return scim.ok(*request)

    group = retried("POST", "/Groups", {"displayName": "Staff", "members": listed(*people)})["id"]
    assert (scim.ids("/Groups"), groups_of(server, *people)) == ([group], [("Staff",)] * 3)
    rename = {"op": "replace", "path": "displayName", "value": "Crew"}
    retried("PATCH", f"/Groups/{group}", {"Operations": [rename]})
    assert groups_of(server, *people) == [("Crew",)] * 3
    retried("DELETE", f"/Groups/{group}")
    assert groups_of(server, *people) == [None] * 3


def test_an_outage_at_any_write_is_mended_by_the_retry(server, scim):
    a, b = scim.user("a"), scim.user("b")
    group = scim.group("Staff", a)
    before, body = server.snapshot(), {"displayName": "Crew", "members": listed(b)}
    for allowed in range(20):
        server.rewind(before)
        first = len(server.wire.calls)

        def failing(call, deliver, first=first, allowed=allowed):
            is_down = sum(made.is_write for made in server.wire.calls[first:]) > allowed
            return aws.throttle(call, deliver) if is_down else deliver()

        server.wire.interfere = failing
        status = scim("PUT", f"/Groups/{group}", body).status_code
        server.wire.mend()
        if status != 503:
            break
        scim.ok("PUT", f"/Groups/{group}", body)
        assert (groups_of(server, a, b), member_ids(scim, group)) == ([None, ("Crew",)], [b])
    assert (status, allowed > 4) == (200, True)


def test_a_member_who_joins_during_a_rename_gets_the_new_name(server, scim):
    subject, group = scim.user(), scim.group("Staff")

    def renaming(call, deliver):
        if call.is_write and call.pk.startswith("user#"):
            server.wire.mend()
            scim.patched(group, ("replace", "displayName", "Crew"))
        return deliver()

    server.wire.interfere = renaming
    scim.patched(group, ("add", "members", listed(subject)))
    assert groups_of(server, subject) == [("Crew",)]


def test_a_backup_brings_groups_back(server, scim, tmp_path):
    empty = server.snapshot()
    subject = scim.user(externalId="1", emails=[*work("a@a.example"), {"value": "b@a.example"}])
    group = scim.group("Staff", subject)
    server.command("backup", tmp_path / "saved")
    server.rewind(empty)
    rival = scim.group("Staff")
    assert "belongs to another group" in server.run("restore", tmp_path / "saved").stderr
    scim.ok("DELETE", f"/Groups/{rival}")
    old, scim.token = (
        scim.token,
        server.command("client", "scim-token", "hr", "--overlap", 0, "--json")["token"],
    )
    server.command("restore", tmp_path / "saved")
    assert scim.ids("/Groups", filter='displayName eq "staff"') == [group]
    assert member_ids(scim, group) == [subject]
    for text in ('externalId eq "1"', 'emails eq "b@a.example"'):
        assert scim.ids("/Users", filter=text) == [subject]
    assert scim("GET", "/Users", headers={"Authorization": f"Bearer {old}"}).status_code == 401


def test_a_member_without_a_value_is_not_passed_over(scim):
    subject = scim.user()
    group, wrong = scim.group("Staff", subject), [{"id": subject, "display": "dana"}]
    for response in (
        *(scim.patch(group, (op, "members", wrong)) for op in ("add", "remove", "replace")),
        scim("PUT", f"/Groups/{group}", {"displayName": "Staff", "members": wrong}),
    ):
        assert_error(response, 400, "invalidValue", "needs a value")
    assert member_ids(scim, group) == [subject]


def test_a_group_that_an_operator_gave_as_a_text_stays_whole(server, scim):
    subject = scim.user()
    server.command("user", "set", subject, "--attribute", "groups=Own")
    scim.group("Staff", subject)
    assert groups_of(server, subject) == [("Own", "Staff")]


@pytest.mark.parametrize("runs", [1, 2])
def test_a_member_newer_than_the_backup_gets_the_restored_name(server, scim, tmp_path, runs):
    early, group = scim.user("dana"), scim.group("Staff")
    server.command("backup", tmp_path / "saved")
    late = scim.user("erin")
    scim.patched(group, ("replace", "displayName", "Crew"), ("add", "members", listed(late)))
    for _ in range(runs):
        server.command("restore", tmp_path / "saved")
    scim.patched(group, ("add", "members", listed(early)))
    assert groups_of(server, early, late) == [("Staff",)] * 2


def test_a_rename_that_was_half_done_in_the_backup_is_finished_later(server, scim, tmp_path):
    member, joiner = scim.user("dana"), scim.user("erin")
    group, rename = scim.group("Staff", member), ("replace", "displayName", "Crew")
    server.wire.always("PutItem", "user#", aws.throttle)
    assert scim.patch(group, rename).status_code == 503
    server.wire.mend()
    server.command("backup", tmp_path / "saved")
    scim.patched(group, rename)
    server.command("restore", tmp_path / "saved")
    scim.patched(group, ("add", "members", listed(joiner)))
    assert groups_of(server, member, joiner) == [("Crew",)] * 2
