"""What the source publishes: the network's states, and the numbers that they stand for."""

import tomllib
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

CITATION = (
    "Siraj (2013), Seismic Risk Assessment of High-Voltage Transformers Using Bayesian Belief "
    "Networks, MASc thesis, University of British Columbia"
)
SCORES = np.array([0.0, 0.5, 1.0])
"""Low, medium and high damage as numbers. The source does not give its own."""


@cache
def published() -> dict[str, Any]:
    """The content of `siraj2013.toml`."""
    file = resources.files("geogrid.fragility") / "data" / "siraj2013.toml"
    return tomllib.loads(file.read_text("utf-8"))


def limits(node: str) -> np.ndarray:
    """The numbers that bound a node's states."""
    return np.array(published()["node"][node]["limits"], float)


def representative_values(node: str) -> np.ndarray:
    """One number for each of a node's states."""
    values = published()["node"][node].get("values")
    return (
        subinterval_midpoints(limits(node), 1)[:, 0] if values is None else np.array(values, float)
    )


def subinterval_midpoints(edges: np.ndarray, n: int) -> np.ndarray:
    """The middles of `n` equal parts of each interval, with shape (intervals, n)."""
    return edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(n) + 0.5) / n
