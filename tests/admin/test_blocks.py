import json

import pytest
from msgspec.structs import replace

from grantline.admin import instances
from grantline_cli import backup_file
from grantline_cli.local.template import Template
from tests.support import aws
from tests.support.apps import Wallet, assert_refused, granted
from tests.support.keys import sha256

UPDATE = ["update attester provider blocked_instances"]


def block(server, *thumbprints):
    server.config["attesters"][0]["blocked_instances"] = list(thumbprints)


def run_apply(server, tmp_path):
    (tmp_path / "cut.json").write_text(json.dumps(server.config))
    return server.run("apply", tmp_path / "cut.json")


def store_inline(server, **fields):
    """As the first release kept blocks."""
    attesters = server.target.attesters
    attesters.save("provider", replace(attesters.read("provider"), **fields))
    server.chill()


def test_ten_thousand_instances_can_be_blocked(new_server):
    server = new_server()
    wallet = Wallet(server)
    block(server, *(sha256(str(n)) for n in range(9_999)), wallet.key.thumbprint)
    server.wire.reset()
    server.apply()
    assert len(server.wire.calls) < 600
    assert wallet.present().status_code == 401
    granted(Wallet(server).present())


def test_a_block_is_one_update_and_lifting_it_brings_no_grant_back(server, apply, wallet):
    tokens = wallet.tokens()
    block(server, wallet.key.thumbprint, sha256("other"))
    assert (apply(), apply(), wallet.present().status_code) == (UPDATE, [], 401)
    block(server, sha256("other"))
    assert (apply(), apply()) == (UPDATE, [])
    granted(wallet.present())
    assert wallet.refresh(tokens).json()["error"] == "invalid_grant"


@pytest.mark.parametrize(
    ("others", "cut"),
    [
        (30, ("BatchWriteItem", "")),
        (0, ("UpdateItem", "instance#")),
        (0, ("PutItem", "attester#")),
    ],
)
@pytest.mark.parametrize("is_inline", [False, True])
def test_a_run_that_is_cut_off_is_finished_by_the_next(
    server, apply, wallet, tmp_path, others, cut, is_inline
):
    keys = (wallet.key.thumbprint, *(sha256(str(n)) for n in range(others)))
    block(server, *keys)
    if is_inline:
        store_inline(server, blocked_instances=keys)
    server.wire.always(*cut, aws.time_out)
    assert run_apply(server, tmp_path).returncode == 1
    server.wire.mend()
    assert (wallet.present().status_code == 401) == is_inline
    assert (apply(), wallet.present().status_code) == ([] if is_inline else UPDATE, 401)


def test_moving_inline_blocks_ends_nothing_and_brings_nothing_back(server, apply, wallet):
    key, ended = wallet.key.thumbprint, wallet.tokens()
    store_inline(server, instance_epochs={key: "once blocked"})
    live = wallet.tokens()
    assert apply() == []
    attester = server.target.attesters.read("provider")
    assert (attester.has_instance_items, attester.instance_epochs) == (True, {})
    assert wallet.refresh(ended).json()["error"] == "invalid_grant"
    granted(wallet.refresh(live))


def test_a_peers_block_stays_ended_when_the_peer_leaves(server, wallet):
    server.change(
        "attesters",
        "peer",
        **{**server.config["attesters"][0], "name": "peer", "issuer": "https://peer.example"},
    )
    server.change("clients", "wallet", attesters=["provider", "peer"])
    tokens = wallet.tokens()
    server.change("attesters", "peer", blocked_instances=[wallet.key.thumbprint])
    server.change("clients", "wallet", attesters=["provider"])
    granted(wallet.present())
    assert wallet.refresh(tokens).json()["error"] == "invalid_grant"


@pytest.mark.usefixtures("released_functions")
def test_older_functions_keep_their_blocks_and_get_no_items(server, apply, wallet, tmp_path):
    store_inline(server, blocked_instances=(wallet.key.thumbprint,))
    block(server, wallet.key.thumbprint)
    server.config["attesters"][0]["max_age_seconds"] = 60
    assert apply() == ["update attester provider max_age_seconds"]
    assert server.target.attesters.read("provider").blocked_instances == (wallet.key.thumbprint,)
    block(server, wallet.key.thumbprint, sha256("other"))
    before = server.snapshot()
    assert "Deploy this release first" in run_apply(server, tmp_path).stderr
    assert (server.snapshot(), server.items("RegistryTable", "instance#")) == (before, [])


@pytest.mark.parametrize("is_inline", [False, True])
def test_a_restored_attester_has_the_backups_blocks(server, apply, wallet, backup, is_inline):
    later = Wallet(server)
    tokens = later.tokens()
    block(server, wallet.key.thumbprint)
    store_inline(server, blocked_instances=(wallet.key.thumbprint,)) if is_inline else apply()
    server.command("backup", backup)
    assert any("thumbprint" in item for item in backup_file.read(backup)) != is_inline
    block(server, later.key.thumbprint)
    apply()
    server.command("restore", backup)
    assert (wallet.present().status_code, later.present().status_code) == (401, 200)
    assert later.refresh(tokens).json()["error"] == "invalid_grant"


def add_peer(server, **fields):
    peer = server.config["attesters"][0] | {"name": "peer", "issuer": "https://peer.example"}
    server.change("attesters", "peer", **peer | fields)


def test_an_attester_that_joins_a_client_ends_the_grants_of_the_keys_it_blocks(server, wallet):
    other = Wallet(server)
    add_peer(server, blocked_instances=[wallet.key.thumbprint])
    ended, live = wallet.tokens(), other.tokens()
    server.change("clients", "wallet", attesters=["provider", "peer"])
    before = server.snapshot()
    server.apply()
    assert server.snapshot() == before
    server.change("clients", "wallet", attesters=["provider"])
    assert wallet.refresh(ended).json()["error"] == "invalid_grant"
    granted(other.refresh(live))


def test_a_block_ends_nothing_at_a_client_that_does_not_list_the_attester(server, wallet):
    tokens = wallet.tokens()
    add_peer(server, blocked_instances=[wallet.key.thumbprint])
    granted(wallet.refresh(tokens))


@pytest.mark.usefixtures("released_functions")
def test_older_functions_keep_their_blocks_when_an_attester_joins_a_client(server, wallet):
    add_peer(server)
    server.change("clients", "wallet", attesters=["peer"])
    store_inline(server, blocked_instances=(wallet.key.thumbprint,))
    block(server, wallet.key.thumbprint)
    server.change("clients", "wallet", attesters=["provider", "peer"])
    assert server.items("RegistryTable", "instance#") == []
    assert not server.target.attesters.read("peer").has_instance_items


def test_a_block_that_was_cut_off_and_then_withdrawn_never_takes_effect(
    server, apply, wallet, tmp_path
):
    block(server, wallet.key.thumbprint)
    server.wire.always("PutItem", "attester#", aws.time_out)
    assert run_apply(server, tmp_path).returncode == 1
    server.wire.mend()
    block(server)
    assert apply() == []
    assert not server.target.blocklists.change_one(wallet.key.thumbprint, lambda b: b).blocked_by


def test_apply_makes_an_attester_see_a_block_of_the_admin_api_that_it_missed(server, apply, wallet):
    instances.block(server.target, [], wallet.key.thumbprint)
    granted(wallet.present())
    assert apply() == []
    assert_refused(wallet.present(), 401, "invalid_client_attestation", "blocked")


def test_a_restore_does_not_block_a_key_whose_block_had_been_lifted(server, apply, wallet, backup):
    block(server, wallet.key.thumbprint), apply()
    block(server), apply()
    server.command("backup", backup), server.command("restore", backup)
    granted(wallet.present())


def test_functions_of_the_second_layout_are_given_blocks(server, apply, wallet, monkeypatch):
    outputs = Template.outputs
    monkeypatch.setattr(Template, "outputs", lambda self: outputs(self) | {"DataLayout": "2"})
    block(server, wallet.key.thumbprint)
    assert (apply(), wallet.present().status_code) == (UPDATE, 401)
