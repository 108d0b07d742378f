"""A stand-in OpenID provider, whose answers a test can spoil."""

from urllib.parse import parse_qsl, urlsplit

from werkzeug.wrappers import Response

from grantline.protocol.records.user import Identity
from tests.support.apps import SecretApp, granted
from tests.support.browser import Page, answer_of
from tests.support.configuration import SECRET
from tests.support.keys import changed, key_pair, sha256


def post(server, asked, answer):
    """As a browser posts from another site: without cookies."""
    headers = {"Origin": "https://provider.example", "Sec-Fetch-Site": "cross-site"}
    return SecretApp(server, "web").browser.http.post(
        asked["redirect_uri"], data=answer, headers=headers
    )


def identity_after(server, sign_in, **wishes):
    """Sign in from a new browser, and return our ID token's claims."""
    app = SecretApp(server, "web")
    response = sign_in(app, scope="openid profile email", **wishes)
    # Or `approve` would sign in as alice, and hide that the provider's user was turned away.
    assert Page(response).action != "/sign-in", Page(response).text
    back = app.browser.approve(response)
    return app.identity(granted(app.redeem(answer_of(back)["code"])))


def assert_turned_away(response, reason):
    page = Page(response)
    assert (page.action, reason in page.text) == ("/sign-in", True), page.text


def stored_user(server, issuer, subject):
    return server.users.find_by_identity(Identity(issuer=issuer, subject=subject))


class FakeProvider:
    def __init__(self, server, site):
        self.server, self.issuer = server, site.url
        self.claims, self.header, self.userinfo = {}, {}, {}
        self.signer = self.key = key_pair("provider")
        self.asked, self.metadata, self._kept = {}, {}, {}
        site.content = self._answer
        entry = {"issuer": self.issuer, "client_id": "grantline", "client_secret": SECRET}
        server.change("identity_providers", "corp", display_name="Corp", **entry)

    def leave(self, app, **wishes):
        location = app.browser.submit(app.authorize(**wishes), provider="corp").headers["Location"]
        assert location.startswith(self.issuer + "/authorize?")
        self.asked = dict(parse_qsl(urlsplit(location).query))

    def come_back(self, app, **changes):
        answer = {"code": "the-code", "state": self.asked["state"], "iss": self.issuer}
        return app.browser.open(self.asked["redirect_uri"], params=changed(answer, changes))

    def post_back(self, app, **changes):
        answer = {"code": "the-code", "state": self.asked["state"], "iss": self.issuer}
        return app.browser.follow(post(self.server, self.asked, changed(answer, changes)))

    def sign_in(self, app, **wishes):
        self.leave(app, **wishes)
        return self.come_back(app)

    def keep_visit(self):
        """So that its code can still be redeemed after a later visit."""
        self._kept[self.asked["code_challenge"]] = self.asked

    def _answer(self, request):
        match request.path.rpartition("/")[2]:
            case "openid-configuration":
                names = (
                    "authorization_endpoint",
                    "token_endpoint",
                    "jwks_uri",
                    "userinfo_endpoint",
                )
                paths = ("authorize", "token", "keys", "userinfo")
                urls = {
                    name: f"{self.issuer}/{path}" for name, path in zip(names, paths, strict=True)
                }
                promise = {"authorization_response_iss_parameter_supported": True}
                return {"issuer": self.issuer, **urls, **promise, **self.metadata}
            case "keys":
                return {"keys": [self.key.jwk]}
            case "userinfo":
                return self.userinfo
        verifier = request.form.get("code_verifier")
        asked = self._kept.get(verifier and sha256(verifier), self.asked)
        proved = (verifier and sha256(verifier)) == asked.get("code_challenge")
        if not proved or request.authorization.password != SECRET:
            return Response(status=400)
        now, nonce = self.server.now(), asked["nonce"]
        claims = {"iss": self.issuer, "aud": "grantline", "sub": "7", "nonce": nonce}
        claims = changed(claims | {"iat": now, "exp": now + 60}, self.claims)
        return {"id_token": self.signer.sign(self.header, claims), "access_token": "a"}
