"""The chance of a rare outage, by splitting it into a chain of likely steps.

The assets are first weakened until the outage is common, then restored level by level. Each
level's outages include the next one's, so the chance is the product of the fractions that carry
over. Markov chains (preconditioned Crank-Nicolson, which leaves the correlated field's law
unchanged) explore each level, and every state that they visit counts (Au and Beck 2001; Dau and
Chopin 2022). A pilot run fixes the levels, so that each later replicate is unbiased.

On a part of a network, the outage is first that with the rest lost. One more level then finds how
much of it is left when the rest is sound. The truth lies between the two.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from geogrid.field.normals import LANES, new_state, seed_lanes, stream_key
from geogrid.field.vecchia import SparseField
from geogrid.network import sampler as column
from geogrid.network.rare.chains import walk
from geogrid.network.rare.neighbourhood import Neighbourhood
from geogrid.network.rare.weakening import Weakening
from geogrid.network.sampler import Packed
from geogrid.network.simulation import HazardCombination
from geogrid.network.workers import Workers

STEPS = 32
FEWEST_REPLICATES = 16
RAREST = 1e-13

_CARRY_OVER = 0.15
_ACCEPTANCE = 0.35
_MOST_TRIALS = 60


@dataclass(frozen=True)
class Level:
    """How much the assets are weakened, and the stride of the chains that arrive at this level."""

    weakening: float
    stride: float
    border_supplies: bool = False


@dataclass(frozen=True)
class RareEstimate:
    """An estimate with its 95% interval and coefficient of variation, or NaN if none was reached.

    `samples` counts every state of the network that was tried. `too_near` means that the outage
    depends on what lies beyond the neighbourhood.
    """

    samples: int
    p: float = np.nan
    low: float = np.nan
    high: float = np.nan
    cov: float = np.nan
    too_near: bool = False


def fewest_samples(ceiling: float) -> float:
    """Roughly the least that an estimate costs, if the chance is at most `ceiling`."""
    return (FEWEST_REPLICATES + 2) * max(-np.log10(ceiling), 3) * STEPS * LANES


class Splitting:
    """One load's outage in one combination. Under each hazard, only `chosen` assets fail."""

    def __init__(
        self, part: Neighbourhood, combination: HazardCombination, chosen: list[np.ndarray]
    ) -> None:
        network = part.network
        fields = [
            SparseField.build(network.xyz[assets], hazard.correlation)
            for hazard, assets in zip(combination, chosen, strict=True)
        ]
        # The hazards' fields lie one after another, then come the common scores.
        starts = np.cumsum([0, *(len(field.sd) for field in fields)])
        width = max(field.weights.shape[1] for field in fields)
        self._field = (
            np.concatenate(
                [_pad(f.neighbours, width) + np.uint32(starts[i]) for i, f in enumerate(fields)]
            ),
            np.concatenate([_pad(field.weights, width) for field in fields]),
            np.concatenate([field.sd for field in fields]),
        )
        self._sites = np.concatenate([f.site + starts[i] for i, f in enumerate(fields)])
        states, rows = [], int(starts[-1])
        tables: list[np.ndarray] = []
        for hazard, assets in zip(combination, chosen, strict=True):
            packed = Packed.of([hazard.margins], assets)
            state = packed.states[:, 0].copy()
            state[:, [column.ETA, column.XI]] += rows
            state[state[:, column.TABLE] >= 0, column.TABLE] += sum(map(len, tables))
            rows += packed.common_rows
            states.append(state)
            tables.append(packed.tables)
        self._states, self._tables = np.concatenate(states), np.concatenate(tables)
        self._rows = rows + len(self._states)
        self._weakened = Weakening(network, combination, chosen, self._states, self._tables)

        members = network.members[:, np.concatenate(chosen)].astype(float).tocsr()
        self._members = (members.indptr.astype(np.int64), members.indices.astype(np.int64))
        self._adjacency, self._feeds = network.adjacency, network.feeds_of(0).astype(np.int64)
        sources = np.array(network.sources, np.int64)
        self._sources = {False: sources, True: np.union1d(sources, part.border)}
        self._has_border = len(self._sources[True]) > len(sources)

    def estimate(
        self, key: tuple[int, ...], cov: float, most_samples: float, workers: Workers | None = None
    ) -> RareEstimate:
        """Replicate until the coefficient of variation is below `cov`, or the samples are spent.

        `key` is the seed, followed by any numbers that tell this estimate from others.
        """
        levels, trials, agreement = self._pilot(stream_key(*key, 0), most_samples / STEPS / LANES)
        spent, each = trials * STEPS * LANES, len(levels) * STEPS * LANES
        most = int((most_samples - spent) // each) if levels else 0
        too_near = agreement < 1 - 0.7 * cov
        if too_near or most < FEWEST_REPLICATES:
            return RareEstimate(spent, too_near=too_near)
        pairs: list[tuple[float, float]] = []
        wanted, lanes = FEWEST_REPLICATES, stream_key(*key, 1)
        while wanted > len(pairs):
            jobs = ((levels, lanes, number) for number in range(len(pairs), wanted))
            pairs += (workers or Workers()).map(Splitting._replicate, self, jobs)
            values = np.mean(pairs, axis=1)
            mean, count = float(values.mean()), len(values)
            if mean == 0:
                return RareEstimate(spent + count * each)
            reached = float(values.std(ddof=1) / mean / np.sqrt(count))
            # The spread is itself an estimate, and tends to be low, so aim well below the target.
            if reached > 0.85 * cov:
                wanted = min(most, 2 * count, int(count * (reached / (0.85 * cov)) ** 2) + 1)
        factor = float(np.exp(stats.t.ppf(0.975, count - 1) * reached))
        least, greatest = map(float, np.mean(pairs, axis=0))
        doubt = float(np.hypot(reached, greatest / mean - 1))
        high = min(greatest * factor, 1.0)
        return RareEstimate(spent + count * each, mean, least / factor, high, doubt)

    def _replicate(self, job: tuple[list[Level], np.uint64, int]) -> tuple[float, float]:
        """The outage with the rest of the network sound, and with it lost."""
        levels, key, number = job
        random = new_state()
        seed_lanes(random, key, number)
        chains, p, alone = np.zeros((self._rows, LANES), np.float32), 1.0, 1.0
        here = None
        for there in levels:
            chains, carried, _ = self._walk(random, chains, here, there)
            here = there.weakening
            p *= carried
            alone = alone if there.border_supplies else p
            if p == 0:
                break
        return p, alone

    def _pilot(self, key: np.uint64, most_trials: float) -> tuple[list[Level], int, float]:
        """Levels that each carry over about 15%, or none if the outage is out of reach.

        With them come the number of trials, and the part of the outage that the border cannot end.
        """
        random = new_state()
        seed_lanes(random, key, 0)
        chains = np.zeros((self._rows, LANES), np.float32)
        levels: list[Level] = []
        p, drop, stride, first = 1.0, 0.1, 0.6, 0.0
        for trial in range(1, int(min(_MOST_TRIALS, most_trials)) + 1):
            here = levels[-1].weakening if levels else None
            there = Level(first, 1.0) if here is None else Level(max(here - drop, 0.0), stride)
            following, carried, accepted = self._walk(random, chains.copy(), here, there)
            rate = np.log(np.clip(carried, 1e-4, 0.7)) / np.log(_CARRY_OVER)
            if here is None:
                first += 0.12 * rate
            else:
                drop = (here - there.weakening) / rate
                stride = float(np.clip(stride * np.exp(1.5 * (accepted - _ACCEPTANCE)), 0.02, 1))
                there = Level(there.weakening, stride)
            if carried >= 0.05:
                chains, p = following, p * carried
                levels.append(there)
                if there.weakening == 0 and self._has_border:
                    last = Level(0.0, stride, border_supplies=True)
                    return [*levels, last], trial + 1, self._walk(random, chains, 0.0, last)[1]
                if there.weakening == 0:
                    return levels, trial, 1.0
                if p < RAREST:
                    return [], trial, 1.0
        return [], int(min(_MOST_TRIALS, most_trials)), 1.0

    def _walk(
        self, random: np.ndarray, chains: np.ndarray, here: float | None, there: Level
    ) -> tuple[np.ndarray, float, float]:
        """The next level's chains, and the fractions that carried over and that moved."""
        amounts = (there.weakening if here is None else here, there.weakening)
        states = np.stack([self._weakened(amount) for amount in amounts], axis=1)
        following = np.zeros_like(chains)
        sources = (self._sources[False], self._sources[there.border_supplies])
        hits, moves = walk(
            random,
            (chains, following),
            (STEPS, np.float32(there.stride), here is None),
            self._field,
            (self._sites, states, self._tables),
            (self._members, self._adjacency, sources, self._feeds),
        )
        return following, hits / (STEPS * LANES), moves / (STEPS * LANES)


def _pad(array: np.ndarray, width: int) -> np.ndarray:
    return np.pad(array, ((0, 0), (0, width - array.shape[1])))
