"""Describe the public interface and the examples' seeded tables in a form that can be stored.

python tests/released/snapshot.py interface        remakes interface.json
python tests/released/snapshot.py bursa-ice/study  remakes the tables of one example
"""

import dataclasses
import importlib
import inspect
import json
import sys
import warnings
from pathlib import Path

import pandas as pd
import typer

import geogrid
from geogrid.cli.main import build_app

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"
MODULES = (
    "geogrid",
    "geogrid.decision",
    "geogrid.fragility",
    "geogrid.grid",
    "geogrid.hazard.seismic",
    "geogrid.structural",
)
RUNS = (
    "angelhy/study",
    "bursa-ice/study",
    "bursa/faults",
    "bursa/published",
    "bursa/study",
    "bursa/transformers",
)
PLANS = ("bursa/study", "bursa/transformers")
_ROWS = 60


def arguments(function):
    """Each argument's name, kind and default. A default that is an object is told by its type."""

    def default(value):
        plain = value is None or isinstance(value, str | int | float | tuple)
        return "required" if value is inspect.Parameter.empty else repr(value) if plain else "given"

    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [f"{each.name} {each.kind.name.lower()} {default(each.default)}" for each in parameters]


def python_names():
    names = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            found, full = getattr(module, name), f"{module.__name__}.{name}"
            names[full] = arguments(found)
            if inspect.isclass(found):
                own = [base for base in found.__mro__ if base.__module__.startswith("geogrid")]
                members = {member for base in own for member in vars(base)}
                if dataclasses.is_dataclass(found):
                    members |= {field.name for field in dataclasses.fields(found)}
                for member in sorted(member for member in members if not member.startswith("_")):
                    names[f"{full}.{member}"] = arguments(getattr(found, member, None))
    return names


def commands(command=None, path="geogrid"):
    command = command or typer.main.get_command(build_app())
    found = {path: []}
    for each in command.params:
        kind = "keyword_only" if each.opts[0].startswith("-") else "positional_only"
        default = "required" if each.required else str(each.default)
        found[path] += [f"{flag} {kind} {default}" for flag in (*each.opts, *each.secondary_opts)]
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def interface():
    return {"python": python_names(), "commands": commands()}


def tables_of(example):
    """Every table of an example's run and plan, with the study's own seed."""
    study = EXAMPLES / f"{example}.toml"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", geogrid.GeogridWarning)
        tables = dict(geogrid.run(study, samples=4096).tables)
        if example in PLANS:
            plan = geogrid.plan(study, samples=4096)
            tables |= {"plan": plan.measures, "plan_loads": plan.loads, "plan_curve": plan.curve}
    return {name: digest(table) for name, table in tables.items()}


def digest(table):
    table = pd.DataFrame(table).drop(columns="geometry", errors="ignore")
    numbers = table.select_dtypes("number").replace([float("inf"), -float("inf")], 0)
    rows = table.iloc[:: len(table) // _ROWS + 1].astype(object)
    return {
        "length": len(table),
        "sums": {name: float(values.sum()) for name, values in numbers.items()},
        "rows": {
            name: [None if pd.isna(value) else value for value in values]
            for name, values in rows.items()
        },
    }


def stored_at(example):
    return HERE / "tables" / f"{example.replace('/', '-')}.json"


def _write(path, groups):
    """Two levels of keys, with one line for each inner key."""
    blocks = (
        f"{json.dumps(name)}: {{\n"
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in group.items())
        + "\n}"
        for name, group in groups.items()
    )
    path.parent.mkdir(exist_ok=True)
    path.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    for wanted in sys.argv[1:]:
        if wanted == "interface":
            _write(HERE / "interface.json", interface())
        else:
            _write(stored_at(wanted), tables_of(wanted))
