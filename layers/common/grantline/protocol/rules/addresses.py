"""E-mail addresses: which are well-formed, and which of those mail can be sent to."""

import re
import unicodedata
from collections.abc import Collection

from grantline.protocol.records.user import fold_username

# RFC 5321 §4.1.2 with RFC 6531's letters, and without quoted strings or address literals.
_ATOM = r"""[^\s"(),.:;<>@\[\\\]]+"""
_LABEL = r"[^\x00-,./:-@\[-`{-\x7f\s]{1,63}"
_ADDRESS = re.compile(rf"{_ATOM}(\.{_ATOM})*@{_LABEL}(\.{_LABEL})*")
ROUGHLY = re.compile(r"[^@\s]+@[^@\s]+")
_NAMED = re.compile(r'\s*"?([^"<>]*?)"?\s*<([^<>]*)>\s*')
_LONGEST, _LONGEST_LOCAL_PART = 254, 64


def is_well_formed(address: str) -> bool:
    local, _, domain = address.rpartition("@")
    return (
        len(address) <= _LONGEST
        and len(local) <= _LONGEST_LOCAL_PART
        and address.isprintable()
        and _ADDRESS.fullmatch(address) is not None
        and not any("-" in (label[0], label[-1]) for label in domain.split("."))
    )


def for_delivery(address: str) -> str | None:
    """The address in ASCII, which is all that SES takes, or None if it has no such form."""
    local, _, domain = address.rpartition("@")
    # A mail library would decode the local part =?utf-8?q?x?=, and send to somebody else.
    if not is_well_formed(address) or not local.isascii() or "=?" in local:
        return None
    try:
        encoded = domain.encode("idna")
        # Python's IDNA turns ß into ss, which is another domain.
        is_same = domain.isascii() or encoded.decode("idna").lower() == domain.lower()
    except UnicodeError:
        return None
    return f"{local}@{encoded.decode()}" if is_same else None


def as_chosen(typed: str) -> str | None:
    """The address that somebody has typed, if they may take it.

    It must not fold to another mailbox's, or proving the one would keep the other's owner out.
    """
    local, _, domain = unicodedata.normalize("NFC", typed[:1000]).strip().rpartition("@")
    try:  # A browser sends such a domain encoded, and its owner will sign in with it spelt out.
        domain = domain.lower().encode().decode("idna") if domain.isascii() else domain.lower()
    except UnicodeError:
        return None
    address = f"{local}@{domain}"
    is_usable = "." in domain and fold_username(domain) == domain and for_delivery(address)
    return address if is_usable else None


def is_at(address: str, domains: Collection[str] | None) -> bool:
    """With no list, any domain will do. A subdomain must be listed by itself."""
    own = domain_of(address)
    return domains is None or any(own == domain_of(f"x@{domain}") for domain in domains)


def domain_of(address: str) -> str | None:
    chosen = as_chosen(address)
    return chosen and chosen.rpartition("@")[2]


def split_sender(sender: str) -> tuple[str, str]:
    """The name, which may be empty, and the address of `Acme <hello@acme.example>`."""
    named = _NAMED.fullmatch(sender)
    return (named[1], named[2]) if named else ("", sender)
