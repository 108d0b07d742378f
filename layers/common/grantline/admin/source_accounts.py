"""Whether a row of a file and a stored user are one account, and how the two are joined.

Auth0 exports profiles and hashes apart, and only an id joins them: names and addresses repeat.
"""

from msgspec.structs import replace

from grantline.protocol.records.profile import PROFILE_FIELDS
from grantline.protocol.records.user import Source, User


def are_two_people(one: User, other: User) -> bool:
    if one.source is None or other.source is None or one.source.system != other.source.system:
        return False
    ids, others = {*one.source.ids}, {*other.source.ids}
    return bool(ids and others) and ids.isdisjoint(others)


def is_split_off(stored: User, new: User) -> bool:
    """Whether a hash made a user of what `new` shows to be only a linked account."""
    if stored.source is None or new.source is None:
        return False
    return stored.source.lacks == "profile" and stored.source.id in new.source.other_ids


def is_named_by_another_account(stored: User, new: User) -> bool:
    """Whether `new` is a hash, whose id is rightly not the `sub` of the user that it is for."""
    if stored.source is None or new.source is None or new.source.lacks != "profile":
        return False
    return {stored.subject, new.subject} <= {*stored.source.ids}


def has_missing_part(new: User, stored: User) -> bool:
    """Whether `new` is from the export that `stored` waits for, whoever's row it is."""
    if new.source is None or stored.source is None or new.source.system != stored.source.system:
        return False
    if new.source.lacks in (None, "both"):
        return False
    return stored.source.lacks not in (None, new.source.lacks)


def completes(new: User, stored: User) -> bool:
    if new.source is None or stored.source is None or not has_missing_part(new, stored):
        return False
    if new.source.lacks == "profile":  # A user has one password: that of their first account.
        return new.source.id is not None and new.source.id == stored.source.id
    return stored.source.id in new.source.ids


def merged(new: User, stored: User, *, rename: bool) -> User | None:
    """What the user or an operator has decided since the first file stays."""
    if new.source is None or stored.source is None or not completes(new, stored):
        return None
    source = _joined(new.source, stored.source)
    user = replace(stored, source=source)
    if stored.email is None:
        user = replace(user, email=new.email, email_verified=new.email_verified)
    if rename and _rank(new, source) > _rank(stored, source):
        user = replace(user, username=new.username, awaited_address=new.awaited_address)
    if new.source.lacks == "profile":
        is_untouched = user.password_hash is None and not user.password_is_own
        return (
            replace(user, password_hash=new.password_hash, password_is_own=True)
            if is_untouched
            else user
        )
    missing = {
        name: getattr(new, name)
        for name in PROFILE_FIELDS
        if not getattr(user, name) and name not in ("email", "email_verified")
    }
    if user.phone_number not in (None, new.phone_number):  # The flag speaks for another number.
        missing.pop("phone_number_verified", None)
    return replace(
        user,
        **missing,
        attributes=new.attributes | user.attributes,
        identities=tuple(dict.fromkeys((*user.identities, *new.identities))),
    )


def _joined(new: Source, stored: Source) -> Source:
    ids = [*dict.fromkeys((*new.ids, *stored.ids))]
    return replace(
        stored,
        id=ids[0],
        other_ids=tuple(ids[1:]),
        has_password=new.has_password or stored.has_password,
        lacks=new.lacks if stored.lacks == "both" else None,
    )


def _rank(user: User, source: Source) -> int:
    """A username of their own is better than their address, and that is better than their id."""
    if user.username in source.ids:
        # With an address, they are named by their id because the address is another user's.
        return 0 if user.email is None else 1
    return 1 if user.username == user.email else 2
