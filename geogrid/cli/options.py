"""Options that several commands share."""

from collections.abc import Iterable
from enum import StrEnum

from geogrid.errors import InputError


class ProgressStyle(StrEnum):
    """The values of --progress."""

    BAR = "bar"
    PLAIN = "plain"
    NONE = "none"


def pairs(texts: Iterable[str] | None) -> dict[str, str]:
    """`NAME=VALUE` arguments, by lower-case name."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise InputError(f"cannot read {text!r}", remedy="Write NAME=VALUE, without spaces.")
        if found.setdefault(name.lower(), value) != value:
            raise InputError(f"{name} is given twice", remedy="Keep one.")
    return found
