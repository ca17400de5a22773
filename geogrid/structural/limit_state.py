"""Calling a user's limit state, whether or not it takes arrays."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geogrid.errors import InputError
from geogrid.structural.variables import NatafModel

LimitState = Callable[..., Any]


@dataclass
class ReliabilityProblem:
    """A limit state g, which fails where g <= 0, with the joint distribution of its variables."""

    function: LimitState
    model: NatafModel
    constants: dict[str, float] = field(default_factory=dict)
    evaluations: int = 0

    def __post_init__(self) -> None:
        self.constants = self.model.constants | self.constants
        given = [*self.model.names, *self.constants]
        try:
            inspect.signature(self.function).bind(**dict.fromkeys(given))
        except TypeError as error:
            raise InputError(
                f"the variables ({', '.join(given)}) do not fit the limit state: {error}",
                remedy="Give one distribution or number for each of its arguments.",
            ) from None

    def at(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """g at each row of `x`, one call a row; NaN where it has no real value."""
        self.evaluations += len(x)
        with np.errstate(all="ignore"):
            return np.array([self._one(row) for row in x])

    def at_scores(self, u: NDArray[np.float64]) -> NDArray[np.float64]:
        """g at points of standard normal space."""
        return self.at(self.model.values(u))

    def at_many(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """g at a sample, in one call if the function works on arrays."""
        g = self._on_arrays(x)
        if g is None:
            g = self.at(x)
        if np.isnan(g).any():
            raise InputError(
                f"the limit state has no value at {self.model.named(x[np.isnan(g).argmax()])}",
                remedy="Use distributions that keep each variable in its range, such as lognormal.",
            )
        return g

    def _one(self, row: NDArray[np.float64]) -> float:
        try:
            value = self.function(**self.model.named(row), **self.constants)
        except (ArithmeticError, ValueError):
            return np.nan
        if isinstance(value, bool | np.bool_) or np.size(value) != 1 or value is None:
            raise InputError(
                f"the limit state returned {value!r}",
                remedy="Return one number, the margin: resistance minus load.",
            )
        return np.nan if np.iscomplexobj(value) else float(np.ravel(value)[0])

    def _on_arrays(self, x: NDArray[np.float64]) -> NDArray[np.float64] | None:
        columns = dict(zip(self.model.names, x.T.copy(), strict=True))
        try:
            with np.errstate(all="ignore"):
                g = np.asarray(self.function(**columns, **self.constants), float)
        except (TypeError, ValueError):
            return None
        # np.max([a, b]) accepts arrays too, but means something else by them.
        rows = np.unique(np.linspace(0, len(x) - 1, 8).astype(int))
        if g.shape != (len(x),) or not np.allclose(g[rows], self.at(x[rows]), rtol=1e-9, atol=0):
            return None
        self.evaluations += len(x)
        return g
