"""Random variables, and the map from independent standard normal space onto them."""

from collections.abc import Mapping
from difflib import get_close_matches
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special, stats

from geogrid.errors import InputError

Variables = Mapping[str, Any]
Correlation = Mapping[tuple[str, str], float] | ArrayLike | None

FAMILIES = ("normal", "lognormal", "gumbel", "gamma", "weibull", "uniform")


def from_moments(
    family: str, *, mean: float, std: float | None = None, cov: float | None = None
) -> Any:
    """Make a distribution that has a given mean and standard deviation.

    Parameters
    ----------
    family
        normal, lognormal, gumbel (of maxima), gamma, weibull (two parameters) or uniform.
    mean
        The mean, in the variable's own unit.
    std, cov
        The standard deviation in the same unit, or its ratio to the mean. Give one of them.

    Returns
    -------
    scipy.stats.rv_continuous_frozen
        A frozen distribution, which can be one of the `variables` of `form` and the other solvers.

    Examples
    --------
    >>> round(float(from_moments("gumbel", mean=10, cov=0.2).std()), 9)
    2.0
    """
    if family not in FAMILIES:
        near = get_close_matches(family, FAMILIES, n=1)
        raise InputError(
            f"unknown distribution {family!r}",
            remedy=f"Did you mean {near[0]!r}?" if near else f"Use one of {', '.join(FAMILIES)}.",
        )
    if std is None and cov is not None:
        std = cov * abs(mean)
    elif std is None or cov is not None:
        raise InputError("the spread must be given once", remedy="Give either std or cov.")
    if not (np.isfinite(mean) and 0 < std < np.inf):
        raise InputError(
            f"mean {mean} with standard deviation {std} is no distribution",
            remedy="Give a positive spread, or a plain number for a constant.",
        )
    if family == "normal":
        return stats.norm(mean, std)
    if family == "gumbel":
        scale = std * np.sqrt(6) / np.pi
        return stats.gumbel_r(mean - np.euler_gamma * scale, scale)
    if family == "uniform":
        return stats.uniform(mean - np.sqrt(3) * std, np.sqrt(12) * std)
    if mean <= 0:
        raise InputError(f"a {family} variable cannot have the mean {mean}")
    v2 = (std / mean) ** 2
    if family == "lognormal":
        return stats.lognorm(np.sqrt(np.log1p(v2)), scale=mean / np.sqrt(1 + v2))
    if family == "gamma":
        return stats.gamma(1 / v2, scale=mean * v2)
    inverse_shape = optimize.brentq(
        lambda a: special.gammaln(1 + 2 * a) - 2 * special.gammaln(1 + a) - np.log1p(v2), 0, 50
    )
    return stats.weibull_min(1 / inverse_shape, scale=mean / special.gamma(1 + inverse_shape))


def quantile(distribution: Any, z: NDArray[np.float64]) -> NDArray[np.float64]:
    """The values whose normal scores are `z`, accurate in both tails."""
    tail = special.ndtr(-np.abs(z))
    upper = z > 0
    x = np.empty(z.shape)
    if upper.any():
        x[upper] = distribution.isf(tail[upper])
    if not upper.all():
        x[~upper] = distribution.ppf(tail[~upper])
    return x


class NatafModel:
    """Random variables joined by a normal copula (the Nataf model).

    ``x_i = F_i^-1(Phi(z_i))`` with ``z = L u``, where u is independent standard normal and
    ``L L'`` is the correlation of z that gives the x the correlation asked for.
    """

    def __init__(self, variables: Variables, correlation: Correlation = None) -> None:
        self.constants = {k: float(v) for k, v in variables.items() if isinstance(v, Real)}
        self.distributions = {
            k: _distribution(k, v) for k, v in variables.items() if k not in self.constants
        }
        if not self.distributions:
            raise InputError("no variable is random", remedy="Give at least one distribution.")
        self.names = list(self.distributions)
        self.correlation = _correlation_matrix(self.names, correlation)
        self.factor = self._copula_factor()

    def __len__(self) -> int:
        return len(self.names)

    def values(self, u: NDArray[np.float64]) -> NDArray[np.float64]:
        """The variables at the points `u`; both have shape (points, variables)."""
        z = u @ self.factor.T
        return np.column_stack(
            [quantile(d, z[:, i]) for i, d in enumerate(self.distributions.values())]
        )

    def moments(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The means and standard deviations."""
        mean, variance = np.array([(d.mean(), d.var()) for d in self.distributions.values()]).T
        return mean, np.sqrt(variance)

    def named(self, row: NDArray[np.float64]) -> dict[str, float]:
        """One number for each variable, by name."""
        return dict(zip(self.names, row.tolist(), strict=True))

    def _copula_factor(self) -> NDArray[np.float64]:
        normal = np.eye(len(self))
        for i, j in zip(*np.nonzero(np.triu(self.correlation, 1)), strict=True):
            normal[i, j] = normal[j, i] = self._normal_correlation(i, j)
        try:
            return np.asarray(np.linalg.cholesky(normal), float)
        except np.linalg.LinAlgError:
            raise InputError(
                "the correlations contradict each other (their matrix is not positive definite)",
                remedy="Weaken them, or merge variables that move as one.",
            ) from None

    def _normal_correlation(self, i: int, j: int) -> float:
        """Solve for the copula's correlation, by Gauss-Hermite quadrature."""
        first, second = (self.distributions[self.names[k]] for k in (i, j))
        nodes, weights = np.polynomial.hermite_e.hermegauss(48)
        weights = weights / weights.sum()
        a, b = quantile(first, nodes), quantile(second, nodes)
        a, b = a - weights @ a, b - weights @ b
        spread = np.sqrt((weights @ a**2) * (weights @ b**2))

        def pearson(r: float) -> float:
            z = r * nodes[:, None] + np.sqrt(1 - r * r) * nodes
            return float((weights * a) @ quantile(second, z) @ weights / spread)

        wanted, least, most = self.correlation[i, j], pearson(-1), pearson(1)
        if not (least < wanted < most and np.isfinite(first.var() * second.var())):
            raise InputError(
                f"{self.names[i]} and {self.names[j]} cannot have the correlation {wanted:g}",
                remedy=f"With finite variances these two allow {least:.3f} to {most:.3f}.",
            )
        return float(optimize.brentq(lambda r: pearson(r) - wanted, -1, 1, xtol=1e-10))


def _distribution(name: str, distribution: Any) -> Any:
    """A checked distribution with the methods of a frozen one."""
    if isinstance(distribution, stats.rv_continuous) and not distribution.numargs:
        distribution = distribution.freeze()
    if hasattr(distribution, "iccdf") and np.size(distribution.median()) == 1:
        # The random variables of SciPy 1.15 and later, such as scipy.stats.Normal.
        return SimpleNamespace(
            ppf=distribution.icdf,
            isf=distribution.iccdf,
            mean=distribution.mean,
            var=distribution.variance,
        )
    if not isinstance(getattr(distribution, "dist", None), stats.rv_continuous):
        raise InputError(
            f"variable {name} is neither a number nor a frozen continuous distribution",
            remedy="Write, for example, scipy.stats.norm(100, 10).",
        )
    median = distribution.median()
    if np.ndim(median) or not np.isfinite(median):
        raise InputError(
            f"variable {name} has invalid parameters {distribution.args} {distribution.kwds}",
            remedy="Give single numbers and a positive scale.",
        )
    return distribution


def _correlation_matrix(names: list[str], correlation: Correlation) -> NDArray[np.float64]:
    matrix = np.eye(len(names))
    if isinstance(correlation, Mapping):
        for pair, value in correlation.items():
            if len(set(pair)) != 2 or not set(pair) <= set(names):
                raise InputError(
                    f"the correlation {pair!r} does not name two random variables",
                    remedy=f"They are {', '.join(names)}.",
                )
            i, j = (names.index(name) for name in pair)
            if matrix[i, j] not in (0, value):
                raise InputError(f"the correlation {pair!r} is given twice, differently")
            matrix[i, j] = matrix[j, i] = value
    elif correlation is not None:
        matrix = np.asarray(correlation, float)
    square = matrix.shape == (len(names), len(names))
    if not (square and np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
        raise InputError(
            f"the correlation is not a symmetric matrix of order {len(names)} with a unit diagonal",
            remedy=f"Order it as {', '.join(names)}, or give pairs as {{('a', 'b'): 0.5}}.",
        )
    return matrix
