"""From what is known of transformers, in words or numbers, to states of the network."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from geogrid.diagnostics import warn
from geogrid.fragility.attributes import ANCHORAGE, Attributes
from geogrid.fragility.transformer.inference import UNKNOWN
from geogrid.fragility.transformer.source import limits, published
from geogrid.fragility.transformer.tables import normalise_state

_SLACKS = ("slack_mm", "required_slack_mm")
_YES_NO = {word: "yes" if meaning == "anchored" else "no" for word, meaning in ANCHORAGE.items()}
_SYNONYMS = {
    "anchorage": ANCHORAGE,
    "liquefaction": {word: meaning for word, meaning in _YES_NO.items() if "anchor" not in word},
}


def read_states(known: Attributes, names: Iterable[str]) -> dict[str, np.ndarray]:
    """The number of each named node's state for each transformer, UNKNOWN where it is blank."""
    voltage, _ = _read(known, "voltage", None)
    states, values = {}, {}
    for name in names:
        states[name], values[name] = _read(known, name, voltage)
    if {"sigma_total_kpa", "sigma_effective_kpa"} <= set(values):
        known.refuse(
            values["sigma_effective_kpa"] > values["sigma_total_kpa"],
            "sigma_effective_kpa",
            "The effective stress cannot exceed `sigma_total_kpa`. Are they swapped?",
        )
    return states


def _read(
    known: Attributes, name: str, voltage: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The states that a column names or falls in, and its numbers."""
    node = published()["node"][name]
    text = known.text(name)
    which, words = pd.factorize(text)
    meant = [_SYNONYMS.get(name, {}).get(word, word) for word in map(normalise_state, words)]
    state = pd.Index(map(normalise_state, node["states"])).get_indexer(meant)[which]
    values = np.array(pd.to_numeric(text, errors="coerce"), float)
    numeric = "limits" in node or name in _SLACKS
    measured = numeric & (state == UNKNOWN) & np.isfinite(values) & (values >= 0)
    known.refuse(
        (text != "") & (state == UNKNOWN) & ~measured,
        name,
        f"Give {'a number that is not negative, or ' if numeric else ''}one of "
        f"{', '.join(node['states'])}.",
    )
    if not measured.any():
        return state, values
    if voltage is not None and name in _SLACKS:
        known.refuse(
            measured & (voltage == UNKNOWN), name, "Slack in mm needs a `voltage` in kV too."
        )
        edges = np.array([*published()["slack_mm"].values()], float)[voltage]
    else:
        edges = np.tile(limits(name), (len(known), 1))
    beyond = measured & ((values < edges[:, 0]) | (values > edges[:, -1]))
    if beyond.any():
        first = int(beyond.argmax())
        others = f" (and {beyond.sum() - 1:,} more)" if beyond.sum() > 1 else ""
        warn(
            "transformer.evidence_out_of_range",
            f"{name} = {values[first]:g}{others} is outside the transformer network's range, "
            f"{edges[first, 0]:g} to {edges[first, -1]:g}, so the nearest state is used. "
            "Check the unit.",
        )
    return np.where(measured, (values[:, None] >= edges[:, 1:-1]).sum(axis=1), state), values
