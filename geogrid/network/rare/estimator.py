"""A rare outage, estimated on as little of the network as will do, within a counted effort."""

from dataclasses import replace

import numpy as np

from geogrid.network.model import Network
from geogrid.network.rare.neighbourhood import neighbourhoods
from geogrid.network.rare.splitting import RAREST, RareEstimate, Splitting, fewest_samples
from geogrid.network.simulation import HazardCombination
from geogrid.network.workers import Workers

# Assets whose chances add up to this part of the load's lower bound are left out.
_NEGLIGIBLE = 1e-3
# Costs in draws: of setting up the field at an asset, and of looking over the whole network.
_TO_SET_UP = 5000
_TO_LOOK = 50


def overhead(network: Network) -> int:
    """The cost of a sample's connectivity and bookkeeping, in draws."""
    return 20 + network.n_sections // 4


class RareOutages:
    """The rare outages of one combination. A draw is one asset under one hazard in one sample."""

    def __init__(
        self, network: Network, combination: HazardCombination, seed: int, workers: Workers
    ) -> None:
        self._network, self._situation, self._workers = network, combination, workers
        self._key = (seed, *(hazard.stream for hazard in combination))
        self._chances = np.sort(np.concatenate([each.margins.p for each in combination]))
        self._sums = np.cumsum(self._chances)

    def estimate(
        self, load: int, bounds: tuple[float, float], cov: float, most_draws: float
    ) -> tuple[RareEstimate, float]:
        """A load's outage, given its guaranteed bounds, and the draws that were spent on it."""
        dropped = np.searchsorted(self._sums, _NEGLIGIBLE * max(bounds[0], RAREST), side="right")
        spent, samples = float(_TO_LOOK * len(self._chances)), 0
        if dropped == len(self._chances):
            return RareEstimate(0), 0.0
        floor = np.nextafter(self._chances[dropped], 0)
        counted = np.array([hazard.margins.p > floor for hazard in self._situation])
        for part in neighbourhoods(self._network, load, np.logical_or.reduce(counted)):
            present = np.zeros(self._network.n_assets, bool)
            present[part.network.members.indices] = True
            chosen = [np.flatnonzero(each & present) for each in counted]
            draws = sum(map(len, chosen)) + overhead(part.network)
            most = (most_draws - spent) / draws - _TO_SET_UP
            if most < fewest_samples(bounds[1]):
                break
            if not any(map(len, chosen)):
                continue
            problem = Splitting(part, self._situation, chosen)
            found = problem.estimate((*self._key, int(load)), cov, most, self._workers)
            spent += (found.samples + _TO_SET_UP) * draws
            samples += found.samples
            if not found.too_near:
                return replace(found, samples=samples), spent
        return RareEstimate(samples), spent
