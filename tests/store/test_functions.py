import time
from unittest import mock

import pytest
from botocore.exceptions import ConnectionClosedError

from grantline.protocol import limits
from grantline.store import functions
from grantline.store.functions import Function, NoReply


def test_a_hook_is_not_called_again_once_its_time_is_up(monkeypatch):
    clock = mock.Mock(time, **{"monotonic.side_effect": [0, limits.HOOK_SECONDS]})
    monkeypatch.setattr(functions, "time", clock)
    client = mock.Mock(**{"invoke.side_effect": ConnectionClosedError(endpoint_url="emulator")})
    with pytest.raises(NoReply, match="did not answer within"):
        Function(lambda: client, "arn").invoke(b"{}", 10)
    assert client.invoke.call_count == 1
