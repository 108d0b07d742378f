"""The Lambda handler: find the endpoint, call it, and turn whatever happens into a response."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from grantline.protocol.errors import NotFound, OAuthError
from grantline.protocol.web.http import Endpoint, Request, Response, json_error
from grantline.runtime import audit, cors, events, quick_start
from grantline.runtime.environment import Environment
from grantline.store import overlap

if TYPE_CHECKING:
    from grantline.runtime.proxy import Proxy

Routes = Mapping[str, Mapping[str, Endpoint]]
Handler = Callable[[events.Event, object], dict[str, Any]]
ErrorRenderer = Callable[[Request, OAuthError], Response]

_ALWAYS = {"X-Content-Type-Options": "nosniff", "Strict-Transport-Security": "max-age=31536000"}


class Mount(NamedTuple):
    endpoint: Endpoint
    render_error: ErrorRenderer


def api_handler(environment: Environment, routes: Routes) -> Handler:
    """For endpoints that programs call: errors in JSON, and CORS on everything."""
    with_preflight = {path: _with_preflight(methods) for path, methods in routes.items()}
    return _handler(environment, partial(_dispatch, with_preflight), json_error, cors.HEADERS)


def page_handler(environment: Environment, routes: Routes, error_page: ErrorRenderer) -> Handler:
    """For endpoints that people visit: errors on a page, and no CORS."""
    return _handler(environment, partial(_dispatch, routes), error_page, {}, for_people=True)


def either(routes: Routes, its_handler: Handler, other_handler: Handler) -> Handler:
    """For a function that serves both people and programs."""
    return lambda event, context: (its_handler if event["rawPath"] in routes else other_handler)(
        event, context
    )


def mounted_handler(environment: Environment, mounts: Mapping[str, Mount]) -> Handler:
    """For endpoints that route the paths under a prefix themselves. The last takes the rest."""
    handlers = {
        prefix: _handler(environment, mount.endpoint, mount.render_error, {})
        for prefix, mount in mounts.items()
    }

    def handler(event: events.Event, context: object) -> dict[str, Any]:
        path = event["rawPath"] + "/"
        prefix = next((p for p in handlers if path.startswith(p + "/")), [*handlers][-1])
        return handlers[prefix](event, context)

    return handler


def _with_preflight(methods: Mapping[str, Endpoint]) -> Mapping[str, Endpoint]:
    return {**methods, "OPTIONS": lambda request: cors.preflight(methods)}


def _handler(
    environment: Environment,
    endpoint: Endpoint,
    render_error: ErrorRenderer,
    headers: Mapping[str, str],
    *,
    for_people: bool = False,
) -> Handler:
    proxy = _proxy(environment, admits_mutual_tls=not for_people)
    always, stack = {**_ALWAYS, **headers}, environment.variable("STACK_NAME")
    mtls_origin = environment.variable("MTLS_URL") if environment.has("MTLS_URL") else ""

    def handler(event: events.Event, context: object) -> dict[str, Any]:
        issuer = environment.issuer(event["requestContext"]["apiId"])
        request = events.to_request(event, issuer, int(environment.clock()), mtls_origin)
        with overlap.OneRequest():
            try:
                if proxy is None:
                    response = endpoint(request)
                else:
                    request = proxy.admit(request)
                    response = proxy.for_cache(endpoint(request))
            except Exception as exception:
                response = render_error(request, OAuthError.of(exception))
        audit.record(stack, request, response)
        return events.to_result(response, always)

    quick_start.finish()
    return handler


def _proxy(environment: Environment, *, admits_mutual_tls: bool) -> "Proxy | None":
    if not environment.has("PROXY_SECRET_HASHES"):
        return None
    from grantline.runtime.proxy import Proxy

    return Proxy(environment.variable("PROXY_SECRET_HASHES"), admits_mutual_tls=admits_mutual_tls)


def _dispatch(routes: Routes, request: Request) -> Response:
    methods = routes.get(request.path) or routes.get(request.path.rpartition("/")[0] + "/{name}")
    if methods is None:
        raise NotFound("There is no such endpoint.")
    request.check_fits(methods)
    return methods[request.method](request)
