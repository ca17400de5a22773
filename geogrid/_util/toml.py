"""Reading and writing TOML files."""

import tomllib
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from geogrid.diagnostics import warn
from geogrid.errors import InputError


def read_text(path: Path) -> str:
    """The text of a study file, also as Notepad saves it."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"the file cannot be read ({error.strerror})",
            file=path,
            remedy="Give the path of a study file, which `geogrid init` can draft.",
        ) from error
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        guess = from_bytes(raw).best()
        if guess is None:
            raise InputError("this is not text", file=path, remedy="Name a .toml file.") from error
        warn(
            "file.not_utf8",
            f"{path.name} is not UTF-8, and was read as {guess.encoding}. Save it as UTF-8.",
        )
        text = str(guess)
    return text


def read_toml(path: Path) -> dict[str, Any]:
    """The contents of a TOML file."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = "Mend the TOML there."
        if "\\" in text:
            remedy += " In a Windows path, write / for \\, or put the path in single quotes."
        raise InputError(str(error), file=path, remedy=remedy) from error
