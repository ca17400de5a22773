"""Write docs/study.md from the schema: python docs/make_study_page.py"""

import json
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from geogrid.hazard.registry import HAZARD_MODELS
from geogrid.hazard.spec import HazardSpec
from geogrid.study.spec import Study

INTRODUCTION = """\
# The study file

<!-- Written by docs/make_study_page.py from the spec.py modules. Edit those, not this page. -->

A study is a [TOML](https://toml.io) file, which `geogrid init` can draft. Paths are relative to
it. An unknown key is an error that names the nearest known one. From Python, a dict with the same
keys does as well. The [tutorial](tutorial.md) shows one at work.

A **map** is a number, the path of a raster or a ShakeMap, or a table of options, as for zones.
"""
WORDS = {str: "text", int: "whole number", float: "number", bool: "true or false", Path: "path"}
SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if annotation is HazardSpec:
        yield from dict.fromkeys(model.spec for model in HAZARD_MODELS.values())
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from models_in(inner)


def title(model: type[BaseModel]) -> str:
    name = model.__name__.removesuffix("Spec")
    return "".join(f" {c.lower()}" if c.isupper() else c for c in name).strip().capitalize()


def describe(annotation: Any) -> str:
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return describe(inner[0])
    if annotation is HazardSpec:
        return " or ".join(map(describe, models_in(annotation)))
    if origin is Literal:
        return ", ".join(f"`{json.dumps(value)}`" for value in inner)
    if origin in (Union, types.UnionType):
        return " or ".join(dict.fromkeys(describe(x) for x in inner if x is not type(None)))
    if origin in (list, tuple):
        fixed = origin is tuple and inner[-1] is not Ellipsis
        return f"[{', '.join(map(describe, inner))}]" if fixed else f"list of {describe(inner[0])}"
    if origin is dict:
        return f"table of {describe(inner[1])}"
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return f"[{title(annotation).lower()}](#{title(annotation).lower().replace(' ', '-')})"
    return WORDS.get(annotation, "")


def row(name: str, field: FieldInfo) -> str:
    limits = [
        f"{sign} {getattr(rule, key):g}"
        for rule in field.metadata
        for key, sign in SIGNS.items()
        if getattr(rule, key, None) is not None
    ]
    default = "required" if field.is_required() else ""
    if isinstance(field.default, str | int | float | tuple | dict) and field.default not in (
        (),
        {},
    ):
        default = f"`{json.dumps(field.default, default=str)}`"
    kind = ", ".join([describe(field.annotation), *limits])
    meaning = (field.description or "").replace("|", "\\|")
    return f"| `{field.alias or name}` | {kind} | {default} | {meaning} |"


def tables() -> dict[type[BaseModel], list[str]]:
    """Every table of the file, with the keys at which it is first met."""
    found: dict[type[BaseModel], list[str]] = {}

    def visit(model: type[BaseModel], keys: list[str]) -> None:
        if model not in found:
            found[model] = keys
            model.model_rebuild()
            for name, field in model.model_fields.items():
                for inner in models_in(field.annotation):
                    visit(inner, [*keys, field.alias or name])

    visit(Study, [])
    return found


def page() -> str:
    lines = [INTRODUCTION]
    for model, keys in tables().items():
        about = " ".join((model.__doc__ or "").split())
        lines += [f"## {title(model)}\n", f"{about}" + f" At `{'.'.join(keys)}`." * bool(keys), ""]
        lines += ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
        lines += [*(row(name, field) for name, field in model.model_fields.items()), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("study.md").write_text(page(), encoding="utf-8", newline="\n")
