"""From a study file, or its contents, to a checked `Study`."""

import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from charset_normalizer import from_bytes
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from geogrid.diagnostics import warn
from geogrid.errors import InputError
from geogrid.study.schema.study import Study

M = TypeVar("M", bound=BaseModel)

StudySource = Study | Mapping[str, Any] | str | PathLike[str]


def load_study(source: StudySource) -> Study:
    """Read and check a study. In a mapping, paths are taken from the working folder."""
    if isinstance(source, Study):
        return source
    if isinstance(source, Mapping):
        return validate(Study, dict(source))
    return validate(Study, read_toml(Path(source)), file=Path(source))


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


def validate(model: type[M], data: dict[str, Any], *, file: Path | None = None) -> M:
    """Check data against a schema, with paths taken from the folder of `file`."""
    try:
        return model.model_validate(data, context={"folder": file.parent} if file else None)
    except ValidationError as error:
        faults = list(dict.fromkeys(_describe(detail, data) for detail in error.errors()))
        text = faults[0] if len(faults) == 1 else "\n  ".join([f"{len(faults)} faults", *faults])
        raise InputError(text, file=file) from None


def _describe(detail: ErrorDetails, data: Any) -> str:
    kind, context, value = detail["type"], detail.get("ctx", {}), detail["input"]
    where = _locate(detail["loc"], data)
    if kind == "missing":
        text = f"the key '{detail['loc'][-1]}' is missing. Add it."
    elif kind in ("value_error", "assertion_error"):
        text = str(context["error"])
    elif kind == "union_tag_not_found":
        text = f"the key {context['discriminator']} is missing. Add it."
    elif kind == "union_tag_invalid":
        text = (
            f"{context['discriminator']} cannot be '{context['tag']}'. "
            f"Use one of: {context['expected_tags']}."
        )
    else:
        rule = detail["msg"].replace("Input should", "It must", 1)
        text = f"{_shorten(repr(value))} is not allowed. {rule}."
    return f"{where}: {text}" if where else text


def _locate(steps: tuple[int | str, ...], data: Any) -> str:
    """The keys that lead to a fault, without the names that pydantic gives to union members."""
    text = ""
    for step in steps:
        if isinstance(data, dict) and step in data:
            data = data[step]
            text += f".{step}"
        elif isinstance(data, list | tuple) and isinstance(step, int) and step < len(data):
            data = data[step]
            name = data.get("name") if isinstance(data, dict) else None
            text += f"['{name}']" if isinstance(name, str) else f"[{step + 1}]"
    return text.lstrip(".")


def _shorten(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."
