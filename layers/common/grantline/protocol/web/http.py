"""A request and a response, free of any web framework."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from grantline.protocol import limits
from grantline.protocol.errors import MethodNotAllowed, OAuthError, TooLarge

NO_STORE = {"Cache-Control": "no-store", "Pragma": "no-cache"}


class Reader(msgspec.Struct):
    """What is known of the language of the person who will read the answer."""

    ui_locales: tuple[str, ...] = ()
    locale: str | None = None
    """Only of a user who has proved who they are. Any other's would show that they exist."""


class Request(msgspec.Struct, frozen=True, kw_only=True):
    method: str
    path: str
    query: str
    headers: Mapping[str, str]
    """By lower-case name. A repeated header is joined by commas, as API Gateway joins it."""
    cookies: Mapping[str, str]
    body: bytes
    source_address: str
    id: str
    issuer: str
    """From the stack's configuration, never from a header."""
    now: int
    """The one reading of the clock that all of this request's checks share."""
    mtls_origin: str = ""
    """The stack's second address, for mutual TLS, if it has one. From its configuration too."""
    certificate: bytes | None = None
    """In DER, if the request came to that address. The gateway vouches for it, not a header."""
    audit: dict[str, str] = msgspec.field(default_factory=dict)
    """Facts for this request's log line, added as they are established."""
    reader: Reader = msgspec.field(default_factory=Reader)

    def check_fits(self, methods: Collection[str], body_bytes: int = limits.BODY_BYTES) -> None:
        """Refuse a method or a size of body that its route does not take."""
        if self.method not in methods:
            allowed = ", ".join(methods)
            raise MethodNotAllowed(f"This endpoint takes {allowed}.", headers={"Allow": allowed})
        if len(self.body) > body_bytes:
            raise TooLarge(f"The body is larger than {body_bytes} bytes.")

    def url(self, path: str) -> str:
        """The public address of one of this server's paths."""
        return self.issuer.removesuffix("/") + path

    def called_url(self, path: str) -> str:
        """The same, at whichever of the server's two addresses this request came to."""
        return self.url(path) if self.certificate is None else self.mtls_origin + path

    @property
    def endpoint_audiences(self) -> tuple[str, ...]:
        """What an assertion's `aud` may be, where an endpoint may stand for the issuer."""
        paths = ("/token", self.path)
        return (*map(self.url, paths), *map(self.called_url, paths))

    @property
    def is_cross_origin_post(self) -> bool:
        # Under the pages' referrer policy, browsers send "Origin: null" with our own forms.
        own_origin = self.headers.get("origin", "null") in ("null", self.url(""))
        own_site = self.headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        return self.method == "POST" and not (own_origin and own_site)


class Response(msgspec.Struct, frozen=True):
    status: int
    headers: Mapping[str, str]
    body: str = ""
    cookies: tuple[str, ...] = ()
    refusal: OAuthError | None = None
    """The error that this response reports, for the log."""

    def with_headers(self, headers: Mapping[str, str]) -> "Response":
        return replace(self, headers={**self.headers, **headers})

    def with_cookies(self, *cookies: str) -> "Response":
        return replace(self, cookies=self.cookies + cookies)

    def reporting(self, error: OAuthError) -> "Response":
        return replace(self, headers={**self.headers, **error.headers}, refusal=error)


class Form(NamedTuple):
    """What a browser is to post, and where."""

    action: str
    fields: Mapping[str, object]


Endpoint = Callable[[Request], Response]


def json_response(body: object, status: int = 200, *, max_age: int = 0) -> Response:
    """A JSON response that no cache may keep, unless it is given a `max_age`."""
    caching = {"Cache-Control": f"public, max-age={max_age}"} if max_age else NO_STORE
    headers = {"Content-Type": "application/json", **caching}
    return Response(status, headers, msgspec.json.encode(body).decode())


def json_error(request: Request, error: OAuthError, *, code: str = "", status: int = 0) -> Response:
    body = {
        "error": code or error.code,
        "error_description": error.description,
        "request_id": request.id,
    }
    return json_response(body, status or error.status).reporting(error)


def redirect(location: str) -> Response:
    """Always 303: a 307 would post the user's password on to the client."""
    return Response(303, {"Location": location, "Referrer-Policy": "no-referrer", **NO_STORE})
