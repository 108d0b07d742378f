"""The wire between a function's boto3 clients and the emulator, where tests watch and interfere."""

import io
import json
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

from botocore.awsrequest import AWSResponse
from botocore.exceptions import ReadTimeoutError
from werkzeug.test import Client

from grantline_cli.local import mailbox
from grantline_cli.local.event_bus import PUT_EVENTS

SES_SEND = "ses.SendEmail"
INVOKE = "lambda.InvokeFunction"


@dataclass(frozen=True)
class Call:
    function: str
    target: str
    arguments: dict

    @property
    def operation(self):
        return self.target.partition(".")[2]

    @property
    def is_write(self):
        return self.operation in ("PutItem", "UpdateItem", "DeleteItem")

    @property
    def item(self):
        key = self.arguments.get("Key") or self.arguments["Item"]
        return self.arguments["TableName"], key["pk"]["S"], key["sk"]["S"]

    @property
    def pk(self):
        """The first partition key that the call names, if it is a DynamoDB call."""
        return self.pks[0]

    @property
    def pks(self):
        if self.operation == "BatchGetItem":
            (wanted,) = self.arguments["RequestItems"].values()
            return [key["pk"]["S"] for key in wanted["Keys"]]
        key = self.arguments.get("Key") or self.arguments.get("Item")
        values = self.arguments.get("ExpressionAttributeValues", {})
        value = key["pk"] if key else values.get(":pk") or values.get(":listed_in")
        return [value["S"] if value else ""]


class Wire:
    def __init__(self, emulator):
        self._emulator = emulator
        self.calls: list[Call] = []
        self.interfere: Callable = _pass_through

    def reset(self):
        self.calls.clear()
        self.mend()

    def mend(self):
        self.interfere = _pass_through

    @property
    def is_sound(self):
        return self.interfere is _pass_through

    def send(self, function, request, **_):
        path = urlsplit(request.url).path
        target = (
            SES_SEND if path == mailbox.SEND else request.headers.get("X-Amz-Target", b"").decode()
        )
        if not target:  # Lambda's Invoke.
            name, event = unquote(path.split("/")[3]), json.loads(request.body)
            call = Call(function, INVOKE, {"FunctionName": name, "Payload": event})
            self.calls.append(call)
            return self.interfere(call, lambda: self._post(path, request.body))
        return self.call(function, target, request.body.decode())

    def call(self, function, target, body):
        call = Call(function, target, json.loads(body))
        self.calls.append(call)
        return self.interfere(call, lambda: self.deliver(target, body))

    def _post(self, path, body, headers=None):
        reply = Client(self._emulator).post(path, data=body, headers=headers)
        return _response(reply.status_code, reply.data, dict(reply.headers))

    def deliver(self, target, body):
        if target == SES_SEND:
            return self._post(mailbox.SEND, body)
        if target == PUT_EVENTS:
            return self._post("/", body, {"X-Amz-Target": target})
        reply = self._emulator.call(target, body)
        return _response(reply.status_code, reply.data)

    def always(self, operation, prefix, behaviour):
        """Apply a behaviour to such calls. An empty operation or prefix matches all."""

        def interfere(call, deliver):
            matches = call.operation.startswith(operation) and call.pk.startswith(prefix)
            return behaviour(call, deliver) if matches else deliver()

        self.interfere = interfere

    def once(self, operation, prefix, behaviour):
        def first_only(call, deliver):
            self.mend()
            return behaviour(call, deliver)

        self.always(operation, prefix, first_only)

    def overtake(self, operation, prefix, rival):
        """Let a rival request run to its end just before the next such call arrives."""

        def behaviour(call, deliver):
            rival()
            return deliver()

        self.once(operation, prefix, behaviour)

    def follow(self, operation, prefix, rival):
        """The same, just before that call's reply arrives."""

        def behaviour(call, deliver):
            reply = deliver()
            rival()
            return reply

        self.once(operation, prefix, behaviour)


def time_out(call, deliver):
    raise ReadTimeoutError(endpoint_url="emulator")


def lose_reply(call, deliver):
    deliver()
    raise ReadTimeoutError(endpoint_url="emulator")


def throttle(call, deliver):
    return _response(400, b'{"__type": "ThrottlingException", "message": "Rate exceeded"}')


def reply(body, status=200):
    return _response(status, json.dumps(body).encode())


def raw_reply(data, headers=None):
    return lambda call, deliver: _response(200, data, headers)


def lagging():
    """Answers each call as it was answered the first time."""
    first = {}

    def behaviour(call, deliver):
        response = deliver()
        return _response(*first.setdefault(str(call), (response.status_code, response.content)))

    return behaviour


def _pass_through(call, deliver):
    return deliver()


class _Body(io.BytesIO):
    def stream(self, **_):
        yield self.read()


def _response(status, data, headers=None):
    return AWSResponse("emulator", status, headers or {}, _Body(data))
