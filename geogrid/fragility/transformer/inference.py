"""Exact inference in a discrete Bayesian network, for many sets of evidence at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

UNKNOWN = -1
"""Stands for a node's state where it was not observed."""

_CASE = ""
_CASES_AT_ONCE = 512

Factor = tuple[tuple[str, ...], np.ndarray]


@dataclass(frozen=True, eq=False)
class Node:
    """A variable and its `table`, which has an axis for each parent and a last for its `states`."""

    states: tuple[str, ...]
    parents: tuple[str, ...]
    table: np.ndarray


def joint(
    nodes: Mapping[str, Node], targets: Sequence[str], evidence: Mapping[str, np.ndarray]
) -> np.ndarray:
    """P(targets, evidence) by variable elimination, with shape (cases, *states of the targets).

    `evidence` gives, for some nodes, the number of the state seen in each case, or UNKNOWN.
    """
    if not evidence:
        return _eliminate(nodes, targets, {}, 1)
    cases, inverse = np.unique(np.column_stack([*evidence.values()]), axis=0, return_inverse=True)
    blocks = np.array_split(cases, math.ceil(len(cases) / _CASES_AT_ONCE))
    parts = [
        _eliminate(nodes, targets, dict(zip(evidence, block.T, strict=True)), len(block))
        for block in blocks
    ]
    return np.concatenate(parts)[inverse.ravel()]


def _eliminate(
    nodes: Mapping[str, Node], targets: Sequence[str], seen: Mapping[str, np.ndarray], cases: int
) -> np.ndarray:
    size = {name: len(node.states) for name, node in nodes.items()} | {_CASE: cases}
    factors: list[Factor] = [((*node.parents, name), node.table) for name, node in nodes.items()]
    factors.append(((_CASE,), np.ones(cases)))
    for name, state in seen.items():
        allowed = (state[:, None] == np.arange(size[name])) | (state[:, None] == UNKNOWN)
        factors.append(((_CASE, name), allowed.astype(float)))

    def neighbours(name: str) -> tuple[str, ...]:
        near = (other for names, _ in factors if name in names for other in names if other != name)
        return tuple(dict.fromkeys(near))

    hidden = [name for name in nodes if name not in targets]
    while hidden:
        name = min(hidden, key=lambda n: math.prod(size[other] for other in neighbours(n)))
        hidden.remove(name)
        kept = neighbours(name)
        summed = _product([factor for factor in factors if name in factor[0]], kept)
        factors = [factor for factor in factors if name not in factor[0]] + [(kept, summed)]
    return _product(factors, (_CASE, *targets))


def _product(factors: list[Factor], kept: tuple[str, ...]) -> np.ndarray:
    """Multiply the factors and sum over every variable that is not `kept`."""
    axis: dict[str, int] = {}
    operands: list = []
    for names, table in factors:
        operands += [table, [axis.setdefault(name, len(axis)) for name in names]]
    return np.einsum(*operands, [axis[name] for name in kept], optimize="greedy")
