import json

import pytest
from msgspec.structs import replace

from grantline_cli import backup_file
from tests.support import aws
from tests.support.apps import Wallet, granted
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
