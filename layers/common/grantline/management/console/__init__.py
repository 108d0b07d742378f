"""The console, at /admin: pages for support work. They are in English."""

from datetime import UTC, datetime
from typing import Any
from urllib.parse import urlencode

from msgspec.structs import replace

from grantline.management import routing
from grantline.management.console import clients, users, visits
from grantline.management.console.screen import Screen
from grantline.management.console.visits import NotAdministrator, Visit
from grantline.management.desk import Desks
from grantline.pages import Pages
from grantline.protocol.errors import InvalidRequest, NotFound, OAuthError
from grantline.protocol.frozen import Frozen
from grantline.protocol.web.http import Request, Response, redirect
from grantline.protocol.web.parameters import Parameters

SIGN_IN = "/sign-in?to=admin"
_SCREENS = (users.FIND, users.USER, clients.CLIENTS, clients.CLIENT, clients.INSTANCES)


class Console(Frozen, frozen=True):
    desks: Desks
    pages: Pages

    def __call__(self, request: Request) -> Response:
        request.reader.ui_locales = ("en",)
        screen = _screen_for(request)
        visit = visits.current(self.desks(request))
        if visit is None:
            return redirect(SIGN_IN)
        with routing.refusals_as_errors():
            if request.method == "POST":
                return self._act(visit, screen, Parameters.from_form(request))
            query = Parameters.from_query(request)
            last = screen.actions.get(query.get("done") or "")
            return self._show(visit, screen, query, notice=last.done if last else "")

    def error_page(self, request: Request, error: OAuthError) -> Response:
        if error.status >= 500:
            return self.pages.error(request, error)
        onward = SIGN_IN if isinstance(error, NotAdministrator) else None
        page = self.pages.show(request, "console/refused", error=error, sign_in=onward)
        return replace(page, status=error.status).reporting(error)

    def _act(self, visit: Visit, screen: Screen, form: Parameters) -> Response:
        visit.check_form(form)
        name = form.require("action")
        if (action := screen.actions.get(name)) is None:
            raise InvalidRequest("The action is not one of this page's.")
        visit.desk.note(change=name)
        # Read first, so that no outage afterwards can lose a secret that is shown only once.
        values = screen.values(visit.desk, form) if action.shows_secret else {}
        result = action.run(visit.desk, form)
        if action.shows_secret:
            return self._render(visit, screen, action.done, **values, secret=result)
        again = {"id": form.require("id")} if "id" in form else {}
        return redirect(f"{screen.path}?{urlencode(again | {'done': name})}")

    def _show(self, visit: Visit, screen: Screen, query: Parameters, notice: str) -> Response:
        return self._render(visit, screen, notice, **screen.values(visit.desk, query), secret=None)

    def _render(self, visit: Visit, screen: Screen, notice: str, /, **values: Any) -> Response:
        return replace(self.pages, catalogs=visit.desk.catalogs).show(
            visit.desk.request,
            screen.template,
            administrator=visit.administrator,
            token=visit.token,
            notice=notice,
            when=_when,
            **values,
        )


def _screen_for(request: Request) -> Screen:
    screen = next((s for s in _SCREENS if s.path == request.path.removesuffix("/")), None)
    if screen is None:
        raise NotFound("There is no such page.")
    request.check_fits(("GET", "POST") if screen.actions else ("GET",))
    return screen


def _when(seconds: int) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"
