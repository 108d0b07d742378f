import ast

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from grantline.admin import lifecycle
from grantline.admin.lifecycle import End
from grantline.protocol.records.attester import Attester, InstanceBlocks
from grantline.protocol.records.catalog import UNCONFIGURED, Resource, Settings
from grantline.protocol.records.client import Client, RegisteredClient
from grantline.protocol.records.provider import Provider
from grantline.protocol.records.user import Identity, Totp, User
from grantline_cli.local.template import ROOT

FACTOR = Totp(sealed_secret="a", recovery_hashes=("1", "2"))
IDENTITY = Identity(issuer="https://corp.example", subject="7")
USER = User(
    subject="s", username="u", origin="file", password_hash="p", totp=FACTOR, identities=(IDENTITY,)
)
CLIENT = Client(client_id="c", epoch="e")


@pytest.mark.parametrize(
    ("changes", "how", "ended"),
    [
        ({}, {}, ""),
        ({"username": "v", "name": "V"}, {}, ""),
        ({"totp": replace(FACTOR, recovery_hashes=())}, {}, ""),
        ({"identities": (IDENTITY, replace(IDENTITY, subject="8"))}, {}, ""),
        ({"totp": None}, {"by_owner": True}, ""),
        ({"totp": None}, {}, "epoch credentials"),
        ({"totp": replace(FACTOR, sealed_secret="b")}, {"by_owner": True}, "epoch credentials"),
        ({"password_hash": "q"}, {}, "epoch credentials"),
        ({"password_hash": None}, {}, "epoch credentials"),
        ({"identities": ()}, {}, "epoch credentials"),
        ({"disabled": True}, {}, "epoch credentials"),
        ({}, {"end": End.SESSIONS}, "epoch link_epoch"),
        ({}, {"end": End.LINKS}, "link_epoch"),
        ({}, {"end": End.CONSENTS}, "consent_epoch"),
        ({}, {"end_app": "c"}, "app_epochs"),
    ],
)
def test_what_a_change_to_a_user_ends(changes, how, ended):
    after = lifecycle.user(USER, replace(USER, **changes), **how)
    marks = ("epoch", "credentials", "link_epoch", "consent_epoch", "app_epochs")
    assert [name for name in marks if getattr(after, name) != getattr(USER, name)] == ended.split()


@pytest.mark.parametrize(
    ("before", "after", "ends"),
    [
        ({}, {"scope": "read", "secret_hash": "new"}, False),
        ({}, {"epoch": "from a backup"}, False),
        ({}, {"disabled": True}, True),
        ({"disabled": True}, {}, False),
        ({}, {"token_endpoint_auth_method": "none"}, True),
        ({"token_endpoint_auth_method": "none"}, {}, False),
        ({}, {"attesters": ("a",)}, True),
        ({"attesters": ("a",)}, {"attesters": ("a", "b")}, False),
    ],
)
def test_which_changes_end_a_clients_grants(before, after, ends):
    revised = lifecycle.client(replace(CLIENT, **before), replace(CLIENT, **after))
    assert (revised.epoch != CLIENT.epoch) == ends


@pytest.mark.parametrize(
    ("stored", "wanted", "kept"), [(1, 2, 2), (2, 1, 2), (None, 1, None), (1, None, None)]
)
def test_a_registration_keeps_its_later_expiry(stored, wanted, kept):
    client = RegisteredClient(
        client_id="c", registration_token_hash="", issued_at=0, expires_at=stored
    )
    assert lifecycle.client(client, replace(client, expires_at=wanted)).expires_at == kept


@pytest.mark.parametrize(
    ("revise", "record"),
    [
        (lifecycle.user, USER),
        (lifecycle.client, CLIENT),
        (lifecycle.attester, Attester(name="a")),
        (lifecycle.resource, Resource(resource="urn:a", scopes={})),
        (lifecycle.provider, Provider(name="p", issuer="i", client_id="c")),
    ],
)
def test_a_record_that_is_added_again_inherits_nothing_and_then_stays_as_it_is(revise, record):
    first = revise(None, record)
    assert revise(None, first).epoch != first.epoch
    assert revise(first, record) == first


def test_only_a_new_block_renews_an_instances_epochs():
    free = InstanceBlocks(thumbprint="k")
    blocked = lifecycle.instance(None, replace(free, blocked_by=("a",)), ["b"])
    assert blocked.epochs.keys() == {"a", "b"}
    assert lifecycle.instance(blocked, blocked, ["b"]) == blocked
    lifted = lifecycle.instance(blocked, free, ["b"])
    assert lifted.epochs == blocked.epochs
    assert not lifecycle.instance(lifted, blocked, ["b"]).epochs.items() & blocked.epochs.items()


wanted_users = st.builds(
    replace,
    st.just(USER),
    password_hash=st.sampled_from([None, "p", "q"]),
    totp=st.sampled_from([None, FACTOR]),
    disabled=st.booleans(),
    subject=st.sampled_from("st"),
    **dict.fromkeys(
        ("epoch", "credentials_epoch", "link_epoch", "consent_epoch"), st.integers(-2, 2)
    ),
)


@given(st.lists(st.tuples(wanted_users, st.sampled_from([End.NOTHING, *End]))))
def test_a_users_epochs_never_go_back_and_their_subject_never_changes(history):
    user = USER
    for wanted, end in history:
        before, user = user, lifecycle.user(user, wanted, end)
        for name in ("epoch", "credentials", "link_epoch", "consent_epoch"):
            assert getattr(user, name) >= getattr(before, name)
        assert (user.subject, lifecycle.user(user, wanted)) == (USER.subject, user)


@given(
    st.lists(
        st.builds(
            Settings,
            local_passwords=st.booleans(),
            require_totp=st.booleans(),
            registration=st.sampled_from(["closed", "token"]),
            never_registered_machines=st.just(True),
            epoch=st.integers(0, 3),
        )
    )
)
def test_a_sign_in_counts_only_if_every_setting_since_has_allowed_it(history):
    settings = UNCONFIGURED
    for wanted in history:
        settings = lifecycle.settings(settings, wanted)
    assert settings.accepts_password(0) == all(s.local_passwords for s in history)
    assert settings.accepts_single_factor(0) == (not any(s.require_totp for s in history))
    assert settings.never_registered_machines == all(s.registration != "token" for s in history)


RECORDS = {"User", "Client", "RegisteredClient", "Attester", "InstanceBlocks"} | {
    *("Settings", "Resource", "Provider")
}
# Each of these describes a client that is never stored.
UNSTORED = {"remote/client_documents.py", "playground/client.py", "admin/grants.py"}


def epochs_set_in(file):
    is_admin = bool({"admin", "grantline_cli"} & {*file.relative_to(ROOT).parts})
    makers = {"replace", *RECORDS} - (
        {"Client"} if "/".join(file.parts[-2:]) in UNSTORED else set()
    )
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Call) and ast.unparse(node.func).rpartition(".")[2] in makers:
            if node.args and "sign_in" in ast.unparse(node.args[0]):
                continue  # A sign-in only carries a copy.
            yield from (keyword.arg for keyword in node.keywords if keyword.arg in lifecycle.EPOCHS)
        elif is_admin and isinstance(node, ast.Constant) and node.value in lifecycle.EPOCHS:
            yield node.value


def test_no_other_module_sets_a_records_epoch():
    sources = ("layers/common/grantline", "cli/grantline_cli", "functions")
    files = (file for source in sources for file in (ROOT / source).rglob("*.py"))
    setters = {str(file.relative_to(ROOT)) for file in files if any(epochs_set_in(file))}
    assert setters == {"layers/common/grantline/admin/lifecycle.py"}


@pytest.mark.parametrize("passkeys", [False, True])
def test_passwords_that_are_turned_off_and_on_bring_no_sign_in_back(passkeys):
    on = Settings(passkeys=passkeys)
    after = lifecycle.settings(lifecycle.settings(on, replace(on, local_passwords=False)), on)
    assert (after.accepts_password(on.epoch), after.accepts_password(after.epoch)) == (False, True)


def test_requiring_a_second_factor_ends_no_sign_in_with_a_passkey():
    assert lifecycle.settings(Settings(), Settings(require_totp=True)).accepts_passkey(0)


@pytest.mark.parametrize(("is_verified", "awaited"), [(False, "u@example.org"), (True, None)])
def test_an_address_is_awaited_only_until_it_is_verified(is_verified, awaited):
    invited = replace(USER, email="u@example.org", awaited_address="u@example.org")
    after = lifecycle.user(invited, replace(invited, email_verified=is_verified))
    assert after.awaited_address == awaited
