"""Two short formulas for the transformer network: a Markov chain and a response surface."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from geogrid.diagnostics import warn
from geogrid.errors import InputError
from geogrid.fragility.transformer.network import TransformerNetwork
from geogrid.fragility.transformer.source import (
    SCORES,
    published,
    representative_values,
    subinterval_midpoints,
)

_RANGES = {
    "magnitude": (5.5, 7.5),
    "distance_km": (0, 80),
    "vs30": (150, 1890),
    "sigma_total_kpa": (0, 300),
    "slack_mm": (1, 1000),
}


@dataclass(frozen=True)
class MarkovChain:
    """Damage that can grow by one state with each `step_g` of PGA: ``(1, 0, 0) P^(PGA / step)``.

    Attributes
    ----------
    to_medium, to_high
        The chance, in one step, of going from low to medium damage and from medium to high.
    rms
        For a refitted chain, its root-mean-square error against the network's probabilities.
    """

    to_medium: float
    to_high: float
    step_g: float
    rms: float | None = None

    def __post_init__(self) -> None:
        if not (self.step_g > 0 and 0 <= self.to_medium < 1 and 0 <= self.to_high < 1):
            raise InputError(f"{self} needs a positive step, and chances from 0 to under 1")

    @classmethod
    def published(cls, anchorage: str, *, step_g: float) -> Self:
        """Equations 4.4 and 4.5 of Siraj (2013), who does not state the step.

        With 0.0063 g the two chains come nearest to the published response surfaces.
        """
        to_medium, to_high = _published_parameters("markov", anchorage)
        return cls(to_medium, to_high, step_g)

    @classmethod
    def refit(
        cls, network: TransformerNetwork | None = None, *, step_g: float = 0.01, **evidence: Any
    ) -> Self:
        """The least-squares fit to the network, given the evidence, over its ranges of PGA."""
        p = _conditional((network or TransformerNetwork()).joint(["pga", "damage"], evidence))

        def chain(rates: np.ndarray, rms: float | None = None) -> Any:
            to_medium, to_high = -np.expm1(-rates * step_g)
            return cls(float(to_medium), float(to_high), step_g, rms)

        fit = optimize.least_squares(
            lambda rates: (
                np.array([*chain(rates).damage(representative_values("pga")).values()]) - p.T
            ).ravel(),
            [2.0, 8.0],
            bounds=(0, 30 / abs(step_g) if step_g else 10),
        )
        return chain(fit.x, float(np.sqrt(np.mean(fit.fun**2))))

    def damage(self, pga: ArrayLike) -> dict[str, np.ndarray]:
        """The probabilities of low, medium and high damage at a PGA in g."""
        t = np.asarray(pga, float) / self.step_g
        if not (t >= 0).all():
            raise InputError(f"the PGA is {t * self.step_g}", remedy="Give it in g, from 0 up.")
        a, b = np.log1p(-self.to_medium), np.log1p(-self.to_high)
        low = np.exp(a * t)
        # (A^t - B^t) / (A - B), in a form that also holds where A = B.
        gap = -abs(a - b)
        paths = t * np.exp(max(a, b) * (t - 1)) * special.exprel(gap * t) / special.exprel(gap)
        medium = np.minimum(self.to_medium * paths, 1 - low)
        return {"low": low, "medium": medium, "high": 1 - low - medium}


@dataclass(frozen=True)
class ResponseSurface:
    """The expected damage (low 0, medium 0.5, high 1) of a 500 kV unit, as a quadratic.

    Attributes
    ----------
    coefficients
        By term, such as ``magnitude*distance_km``.
    rms
        For a refitted surface, its root-mean-square error against the network.
    """

    coefficients: Mapping[str, float]
    rms: float | None = None

    @classmethod
    def published(cls, anchorage: str) -> Self:
        """Equations 4.7 and 4.8 of Siraj (2013). They often rate the unanchored unit the safer."""
        return cls(dict(_published_parameters("surface", anchorage)))

    @classmethod
    def refit(cls, network: TransformerNetwork | None = None, **evidence: Any) -> Self:
        """The same terms, fitted to the network at every combination of the inputs' states."""
        network = network or TransformerNetwork()
        p = _conditional(network.joint([*_RANGES, "damage"], evidence | {"voltage": 500}))
        slack = subinterval_midpoints(np.array(published()["slack_mm"]["500"], float), 1)[:, 0]
        axes = [slack if name == "slack_mm" else representative_values(name) for name in _RANGES]
        inputs = dict(zip(_RANGES, np.meshgrid(*axes, indexing="ij"), strict=True))
        terms = list(published()["surface"]["anchored"])
        design = np.column_stack([_term(term, inputs).ravel() for term in terms])
        scale, wanted = design.max(axis=0), (p @ SCORES).ravel()
        best = np.linalg.lstsq(design / scale, wanted)[0] / scale
        rms = np.sqrt(np.mean((np.clip(design @ best, 0, 1) - wanted) ** 2))
        return cls(dict(zip(terms, best.tolist(), strict=True)), float(rms))

    def damage(
        self,
        *,
        magnitude: ArrayLike,
        distance_km: ArrayLike,
        vs30: ArrayLike,
        sigma_total_kpa: ArrayLike,
        slack_mm: ArrayLike,
    ) -> np.ndarray:
        """The expected damage, clipped to the range from 0 to 1."""
        given = np.broadcast_arrays(magnitude, distance_km, vs30, sigma_total_kpa, slack_mm)
        inputs = {name: x.astype(float) for name, x in zip(_RANGES, given, strict=True)}
        for name, (low, high) in _RANGES.items():
            if not ((low <= inputs[name]) & (inputs[name] <= high)).all():
                warn(
                    "transformer.surface_out_of_range",
                    f"The response surface holds only for {name} from {low:g} to {high:g}.",
                )
        return np.clip(sum(c * _term(term, inputs) for term, c in self.coefficients.items()), 0, 1)


def _published_parameters(surrogate: str, anchorage: str) -> Any:
    if anchorage not in published()[surrogate]:
        raise InputError(f"the anchorage is {anchorage!r}", remedy="Give anchored or unanchored.")
    return published()[surrogate][anchorage]


def _conditional(p: np.ndarray) -> np.ndarray:
    """Joint probabilities as those of the last axis given the others."""
    total = p.sum(axis=-1, keepdims=True)
    if not total.all():
        raise InputError(
            "the evidence fixes an input of the surrogate", remedy="Leave that input unknown."
        )
    return p / total


def _term(term: str, inputs: Mapping[str, np.ndarray]) -> np.ndarray:
    factors = [inputs[name] for name in term.split("*") if name != "1"]
    return np.prod([np.ones_like(inputs["magnitude"]), *factors], axis=0)
