"""Finding an operation by a path that has ids in it, and turning its refusal into an error."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Protocol, TypeVar

from grantline.admin import refusal
from grantline.protocol import limits
from grantline.protocol.errors import (
    Forbidden,
    InvalidRequest,
    NotFound,
    OAuthError,
    Unavailable,
)
from grantline.protocol.web.http import Request


class Route(Protocol):
    @property
    def method(self) -> str: ...
    @property
    def path(self) -> str: ...


R = TypeVar("R", bound=Route)


class Conflict(OAuthError):
    code = "already_taken"
    status = 409


class ReadOnly(OAuthError):
    code = "read_only"
    status = 409


class PreconditionFailed(OAuthError):
    code = "precondition_failed"
    status = 412


class Unknown(NotFound):
    code = "not_found"


class Protected(Forbidden):
    code = "protected"


_ERRORS: dict[type[refusal.Refusal], type[OAuthError]] = {
    refusal.Missing: Unknown,
    refusal.NotSent: Unavailable,
    refusal.Owned: ReadOnly,
    refusal.Protected: Protected,
    refusal.Stale: PreconditionFailed,
    refusal.Taken: Conflict,
}


def find(
    routes: Iterable[R],
    request: Request,
    prefix: str,
    body_bytes: int = limits.BODY_BYTES,
    *,
    exact: bool = False,
) -> tuple[R, dict[str, str]]:
    """The route, and the ids in the path.

    API Gateway has decoded the path, so an id may have a slash. The longest pattern wins.
    Unless `exact`, a final slash is ignored.
    """
    path = request.path.removeprefix(prefix).removesuffix("" if exact else "/")
    found = [(route, ids) for route in routes if (ids := _pattern(route.path).fullmatch(path))]
    if not found:
        raise Unknown("There is no such endpoint.")
    longest = max((route.path for route, _ in found), key=lambda p: (p.count("/"), -p.count("{")))
    by_method = {route.method: (route, ids) for route, ids in found if route.path == longest}
    request.check_fits(by_method, body_bytes)
    route, ids = by_method[request.method]
    return route, ids.groupdict()


@contextmanager
def refusals_as_errors() -> Iterator[None]:
    try:
        yield
    except refusal.Refusal as refused:
        error = _ERRORS.get(type(refused), InvalidRequest)(" ".join(str(refused)[:500].split()))
        raise error from refused.__cause__


@cache
def _pattern(path: str) -> re.Pattern[str]:
    """Bounded, since no id is longer, and so that no path makes the search for a match long."""
    return re.compile(re.sub(r"\\{(\w+)\\}", r"(?P<\1>.{1,255}?)", re.escape(path)))
