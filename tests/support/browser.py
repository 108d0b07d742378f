"""A person at a browser, played over plain HTTP."""

import json
import re
from html.parser import HTMLParser
from urllib.parse import parse_qsl, urlsplit

import pyotp

from tests.support.configuration import PASSWORD


class Page(HTMLParser):
    def __init__(self, response):
        super().__init__()
        self.response = response
        self.forms, self.links, self.tags = [], [], set()
        self.passkey_options = None
        self._words, self._tag = [], None
        self.feed(response.text)

    @property
    def text(self):
        return " ".join("".join(self._words).split())

    @property
    def action(self):
        return self.forms[0]["action"] if self.forms else None

    def handle_starttag(self, tag, attrs):
        attributes, self._tag = dict(attrs), tag
        self.tags.add(tag)
        if tag == "form":
            self.forms.append({"action": attributes["action"], "hidden": {}})
            if "data-options" in attributes:
                self.passkey_options = json.loads(attributes["data-options"])
        elif tag == "input" and attributes["type"] == "hidden":
            self.forms[-1]["hidden"][attributes["name"]] = attributes["value"]
        elif tag == "a":
            self.links.append(attributes["href"])

    def handle_data(self, data):
        if self._tag not in ("style", "script"):
            self._words.append(data)


class Browser:
    def __init__(self, http):
        self.http = http

    def open(self, url, **arguments):
        return self.follow(self.http.get(url, **arguments))

    def submit(self, response, *, headers=None, **fields):
        form = Page(response).forms[0]
        headers = {"Origin": "null", "Sec-Fetch-Site": "same-origin", **(headers or {})}
        data = form["hidden"] | fields
        return self.follow(self.http.post(form["action"], data=data, headers=headers))

    def follow(self, response):
        """Follow redirects for as long as they stay on the server."""
        while response.is_redirect and response.headers["Location"].startswith("/"):
            response = self.http.get(response.headers["Location"])
        return response

    def sign_in(self, response, username="alice", password=PASSWORD):
        return self.submit(response, username=username, password=password)

    def account(self, username="alice"):
        page = self.open("/account")
        return self.sign_in(page, username) if Page(page).action == "/sign-in" else page

    def enrol(self, page, now):
        """Set TOTP up on its page. Returns the generator, the recovery codes and the next page."""
        generator = pyotp.parse_uri(Page(page).links[0])
        codes = self.submit(page, code=generator.at(now))
        recovery = re.findall(r"<code>(.*?)</code>", codes.text)
        return generator, recovery, self.open(Page(codes).links[0])

    def enter_code(self, user_code):
        return self.submit(self.open("/device"), user_code=user_code)

    def approve(self, response, username="alice"):
        """Go through whichever pages come, and return the last response."""
        if Page(response).action == "/sign-in":
            assert 'role="alert"' not in response.text, Page(response).text  # Hide no refusal.
            response = self.sign_in(response, username)
        if Page(response).action in ("/consent", "/device"):
            response = self.submit(response, decision="allow")
        return response


def without_secrets(response, typed):
    """The page, with each sealed value cut down to its length, and without what was typed."""
    return re.sub(r"[\w.-]{60,}", lambda sealed: str(len(sealed[0])), response.text).replace(
        typed, ""
    )


def answer_of(response):
    """The parameters with which the browser is sent back to the client."""
    assert response.status_code == 303, Page(response).text
    return dict(parse_qsl(urlsplit(response.headers["Location"]).query))


def fragment_of(response):
    assert response.status_code == 303, response.text
    target = urlsplit(response.headers["Location"])
    assert not target.query
    return dict(parse_qsl(target.fragment))


def posted_by(response):
    """Where the page posts its answer, and the answer."""
    assert response.status_code == 200, response.headers
    (form,) = Page(response).forms
    return form["action"], form["hidden"]
