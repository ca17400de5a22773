"""The network's probability tables: the standard ones, and a user's replacements."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from os import PathLike
from typing import TypeAlias

import numpy as np
import pandas as pd

from geogrid.diagnostics import assume
from geogrid.errors import InputError
from geogrid.fragility.transformer import physics
from geogrid.fragility.transformer.inference import Node
from geogrid.fragility.transformer.source import published
from geogrid.gis.columns import find_column, numbers
from geogrid.gis.tables import read_table

Table: TypeAlias = pd.DataFrame | str | PathLike[str]

_DERIVED = {
    "pga": physics.pga_table,
    "sigma_effective_kpa": physics.effective_stress_table,
    "liquefaction": physics.liquefaction_table,
    "required_slack_mm": physics.required_slack_table,
}


@cache
def standard_nodes() -> Mapping[str, Node]:
    """The network with the published tables, and derived ones where none is published."""
    nodes: dict[str, Node] = {}
    for name, keys in published()["node"].items():
        states, parents = tuple(keys["states"]), tuple(keys.get("parents", ()))
        if name in _DERIVED:
            table = _DERIVED[name]()
        else:
            table = np.array(keys.get("percent", [[1] * len(states)]), float)
            table /= table.sum(axis=-1, keepdims=True)
        if name == "rocking":
            table = np.append(table, physics.free_block_table())
        table = table.reshape([*(len(nodes[parent].states) for parent in parents), len(states)])
        table.flags.writeable = False
        nodes[name] = Node(states, parents, table)
    return nodes


def as_frame(nodes: Mapping[str, Node], name: str) -> pd.DataFrame:
    """A node's table with a column for each parent, one for the node, and `probability`."""
    names = [*nodes[name].parents, name]
    index = pd.MultiIndex.from_product([nodes[n].states for n in names], names=names)
    return pd.DataFrame({"probability": nodes[name].table.ravel()}, index).reset_index()


def with_user_table(nodes: Mapping[str, Node], name: str, table: Table) -> Node:
    """The node with a user's rows, laid out as by `as_frame`, in place of its own.

    Combinations of the parents' states that the table leaves out keep their probabilities.
    """
    file = None if isinstance(table, pd.DataFrame) else table
    frame = table if isinstance(table, pd.DataFrame) else read_table(table)
    node = nodes[name]
    place = tuple(_states(frame, n, nodes[n].states, file) for n in (*node.parents, name))
    p = numbers(frame, "probability", file=file)

    def refuse(wrong: np.ndarray, problem: str, remedy: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            states = zip((*node.parents, name), place, strict=True)
            feature = ", ".join(f"{n} = {nodes[n].states[at[row]]}" for n, at in states)
            raise InputError(problem, file=file, feature=feature, remedy=remedy)

    cell = np.ravel_multi_index(place, node.table.shape)
    refuse(~(p >= 0), "the probability is blank or negative", "Give a number from 0 to 1.")
    refuse(pd.Index(cell).duplicated(), "this row is given twice", "Remove one of the two.")
    own = np.zeros((math.prod(node.table.shape[:-1]), len(node.states)))
    own.flat[cell] = p / 100 if p.max(initial=0) > 2 else p
    given, sums = cell // len(node.states), own.sum(axis=1)
    refuse(
        np.abs(sums[given] - 1) > 0.011,
        f"the probabilities of the states of {name} do not sum to 1",
        "Give a row for each state, all as fractions or all as percentages.",
    )
    merged = node.table.reshape(own.shape).copy()
    merged[given] = own[given] / sums[given, None]
    origin = f"{len(set(given)):,} of {len(own):,} distributions from {file or 'the user'}"
    assume(
        "transformer.table_origin", f"The transformer network's table for {name} takes {origin}."
    )
    return replace(node, table=merged.reshape(node.table.shape))


def normalise_state(state: object) -> str:
    """A state's name without the differences of case, spacing and number format."""
    text = str(state).strip().casefold().replace(" ", "_")
    try:
        return f"{float(text):g}"
    except ValueError:
        return text


def _states(
    frame: pd.DataFrame, name: str, states: tuple[str, ...], file: str | PathLike[str] | None
) -> np.ndarray:
    cells = frame[find_column(frame, name, file=file)]
    number = pd.Index(map(normalise_state, states)).get_indexer(
        [normalise_state(cell) for cell in cells]
    )
    if (number < 0).any():
        row = int(number.argmin())
        cell = cells.iloc[row]
        raise InputError(
            f"{name} is blank" if pd.isna(cell) else f"{name} has no state {str(cell)!r}",
            file=file,
            feature=f"row {row + 1}",
            remedy=f"Use one of {', '.join(states)}.",
        )
    return number
