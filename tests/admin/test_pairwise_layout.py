import pytest

from tests.support.apps import Tool


def test_functions_that_would_give_the_public_sub_get_no_pairwise_client(
    server, released_functions
):
    before = server.snapshot()
    with pytest.raises(Exception, match="too old to read"):
        server.change("clients", "web", subject_type="pairwise")
    assert server.snapshot() == before


def test_nor_from_a_command(server, released_functions):
    result = server.run("client", "create", "made", "--subject-type", "pairwise")
    assert "too old to read" in result.stderr
    assert server.target.clients.read("made") is None


def test_nor_a_registered_one_from_a_backup(server, backup, request):
    server.settings(registration="open", registration_scopes=["read"])
    Tool(server, subject_type="pairwise", redirect_uris=["https://a.example/"])
    server.command("backup", backup)
    request.getfixturevalue("released_functions")
    assert "subject_type: pairwise, which" in server.run("restore", backup).stderr
