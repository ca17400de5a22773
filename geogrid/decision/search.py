"""The search for the plan that removes the most loss within a budget.

The gain of a set of measures is not the sum of their gains: two in a chain may be worthless alone,
and one of two on parallel routes makes the other so. The search therefore buys whole remedies (see
`PlanEvaluator.remedies`) as well as single measures, the best gain for the money first. It then
forces each remedy in and each measure out in turn, mends the plan, and goes on from the best plan
that it has not yet tried this on. It is a local search, so its plan is not proven to be the best.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from geogrid.decision.evaluator import PlanEvaluator, as_moves
from geogrid.decision.plan_space import PlanSamples, PlanSpace

EFFORT = 2_000_000_000
"""Visits to sections and nodes after which a search stops improving: about a minute."""

_REMEDY_SAMPLES = 128
_REMEDIES = 400
# Runners-up whose neighbours are searched too, in vain, before the best plan is accepted.
_PATIENCE = 4
# A plan that gains this many times what the last did is much better.
_LEAP = 1.002
# What one call of the judge costs, whatever the size of the grid.
_OVERHEAD = 40_000


class Search:
    """Finds plans for any budget on one set of samples.

    `settled` is false if the last search ran out of effort soon after finding a much better plan.
    """

    def __init__(self, space: PlanSpace, samples: PlanSamples) -> None:
        self.space, self.samples = space, samples
        self.evaluator, self.settled = PlanEvaluator(space), True
        self.nothing = np.zeros(len(space.cost), bool)
        self._singles = [(candidate,) for candidate in range(len(space.cost))]
        self._remedies: dict[tuple[int, ...], None] = {}
        self._bundles = as_moves(self._singles, len(space.cost))
        self._values: dict[bytes, float] = {}
        # Gains below this are rounding.
        self._tiny = 1e-12 * (
            samples.sample_weights.sum() * space.weights.sum() + samples.repairs.sum()
        )

    def best(
        self, budget: float, starts: Sequence[np.ndarray] = (), effort: int = EFFORT
    ) -> np.ndarray:
        """The best plan found within `budget`, which is no worse than any of `starts` that fits."""
        budget *= 1 + 1e-12
        limit = self.evaluator.effort + effort
        self._remedies.clear()
        self._learn(self.nothing, budget)
        plans = [self._fill(self._trim(plan, budget), budget) for plan in (self.nothing, *starts)]
        plans = [self._prune(plan) for plan in plans]
        best = max(plans, key=self._merit)
        waiting = {plan.tobytes(): plan for plan in plans}
        seen, forced = set(waiting), set[bytes]()
        patience, leapt = _PATIENCE, self.evaluator.effort
        while waiting and patience >= 0 and self.evaluator.effort < limit:
            start = waiting.pop(max(waiting, key=lambda key: self._merit(waiting[key])))
            self._learn(start, budget)
            patience -= 1
            for rival in self._neighbours(start, budget, forced):
                if rival.tobytes() not in seen:
                    seen.add(rival.tobytes())
                    waiting[rival.tobytes()] = rival
                if self._merit(rival) > self._merit(best):
                    if self.value(rival) > _LEAP * self.value(best):
                        leapt = self.evaluator.effort
                    best, patience = rival, _PATIENCE
                    break
                if self.evaluator.effort >= limit:
                    break
        self.settled = self.evaluator.effort < limit or leapt < limit - effort / 2
        return self._prune(best)

    def order(self, plan: np.ndarray) -> list[int]:
        """A plan's candidates in the order in which to build them, should money come slowly."""
        built, order = self.nothing, []
        inside = self._bundles[np.flatnonzero(self._bundles @ ~plan == 0)]
        while (plan & ~built).any():
            moves, cost = self._towards(built, inside, np.inf)
            step = moves[[self._best_buy(self._gains(built, moves), cost)]].indices
            order += sorted(step.tolist(), key=lambda candidate: self.space.cost[candidate])
            built = _switched(built, step)
        return order

    def value(self, plan: np.ndarray) -> float:
        """What a plan gains over doing nothing."""
        key = plan.tobytes()
        if key not in self._values:
            self._values[key] = self._gains(self.nothing, sparse.csr_array(plan[None]))[0]
        return self._values[key]

    def _merit(self, plan: np.ndarray) -> tuple[float, float]:
        """Of two plans that gain the same, the cheaper is the better."""
        return round(self.value(plan) / (self._tiny or 1)), -self.space.cost[plan].sum()

    def _gains(self, plan: np.ndarray, moves: sparse.csr_array) -> np.ndarray:
        self.evaluator.effort += _OVERHEAD
        return self.evaluator.gains(self.samples, plan, moves)

    def _learn(self, plan: np.ndarray, budget: float) -> None:
        """Add the remedies for the outages that `plan` leaves."""
        remedies = self.evaluator.remedies(self.samples, plan, budget, _REMEDY_SAMPLES)
        self.evaluator.effort += _REMEDY_SAMPLES * (_OVERHEAD + 10 * self.space.network.n_sections)
        cost = self.space.cost
        useful = [r for r in remedies if len(r) > 1 and cost[list(r)].sum() <= budget]
        known = dict.fromkeys([*useful[: _REMEDIES // 2], *self._remedies])
        self._remedies = dict.fromkeys(list(known)[:_REMEDIES])
        self._bundles = as_moves([*self._singles, *self._remedies], len(cost))

    def _towards(
        self, plan: np.ndarray, bundles: sparse.csr_array, allowance: float
    ) -> tuple[sparse.csr_array, np.ndarray]:
        """The moves that put bundles into a plan for at most `allowance`, and what they cost."""
        space = self.space
        holder = np.full(space.slot.max() + 1, -1)
        holder[space.slot[plan]] = np.flatnonzero(plan)
        row = np.repeat(np.arange(bundles.shape[0]), np.diff(bundles.indptr))
        new = ~plan[bundles.indices]
        row, added = row[new], bundles.indices[new]
        ousted = holder[space.slot[added]]
        row, switched = np.r_[row, row[ousted >= 0]], np.r_[added, ousted[ousted >= 0]]
        price = np.where(plan, -space.cost, space.cost)[switched]
        cost = np.bincount(row, price, bundles.shape[0])
        size = np.bincount(row, minlength=len(cost))
        fits = (cost <= allowance) & (size > 0)
        order = np.argsort(row, kind="stable")
        switched = switched[order[fits[row[order]]]]
        matrix = np.ones(len(switched), bool), switched, np.r_[0, size[fits].cumsum()]
        return sparse.csr_array(matrix, (fits.sum(), len(plan))), cost[fits]

    def _best_buy(self, gains: np.ndarray, cost: np.ndarray) -> int:
        floor = 1e-9 * self.space.cost.max() or 1.0
        return int(np.argmax(gains / np.maximum(cost, floor)))

    def _fill(self, plan: np.ndarray, budget: float, banned: int | None = None) -> np.ndarray:
        """Buy the best gain for the money for as long as the money lasts."""
        bundles = self._bundles
        if banned is not None:
            bundles = bundles[np.flatnonzero(bundles @ _switched(self.nothing, [banned]) == 0)]
        # The best buy can leave too little for anything else: the largest gain is kept in reserve.
        reserve, most, gained = plan, 0.0, 0.0
        while True:
            moves, cost = self._towards(plan, bundles, budget - self.space.cost[plan].sum())
            gains = self._gains(plan, moves) if len(cost) else cost
            gains[gains <= self._tiny] = 0
            if not gains.any():
                return plan if gained >= most else self._fill(reserve, budget, banned)
            largest, best = gains.argmax(), self._best_buy(gains, cost)
            if gained + gains[largest] > most:
                reserve, most = _switched(plan, _row(moves, largest)), gained + gains[largest]
            plan, gained = _switched(plan, _row(moves, best)), gained + gains[best]

    def _losses(self, plan: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """What would be lost by leaving out each one of some candidates."""
        matrix = np.ones(len(candidates), bool), candidates, np.arange(len(candidates) + 1)
        return -self._gains(plan, sparse.csr_array(matrix, (len(candidates), len(plan))))

    def _trim(self, plan: np.ndarray, budget: float, keep: Sequence[int] = ()) -> np.ndarray:
        """Give up the least gain for the money until the plan fits the budget."""
        cost = self.space.cost
        while (excess := cost[plan].sum() - budget) > 0:
            spare = np.setdiff1d(np.flatnonzero(plan & (cost > 0)), keep)
            if not len(spare):
                return self.nothing
            worth = self._losses(plan, spare) / np.minimum(cost[spare], max(excess, budget / 8))
            plan = _switched(plan, [spare[worth.argmin()]])
        return plan

    def _prune(self, plan: np.ndarray) -> np.ndarray:
        """Leave out measures that gain nothing, the dearest first."""
        while plan.any():
            chosen = np.flatnonzero(plan)
            idle = chosen[self._losses(plan, chosen) <= self._tiny]
            if not len(idle):
                break
            plan = _switched(plan, [idle[self.space.cost[idle].argmax()]])
        return plan

    def _neighbours(
        self, plan: np.ndarray, budget: float, tried: set[bytes]
    ) -> Iterator[np.ndarray]:
        """Plans that differ from `plan` by a forced change and what follows from it."""
        moves, cost = self._towards(plan, self._bundles, budget)
        promising = np.argsort(-self._gains(plan, moves) / np.maximum(cost, budget / 1e3 or 1))
        chosen = np.flatnonzero(plan)
        doubtful = chosen[np.argsort(self._losses(plan, chosen), kind="stable")]
        for turn in range(max(len(promising), len(doubtful))):
            if turn < len(doubtful):
                yield self._fill(_switched(plan, [doubtful[turn]]), budget, doubtful[turn])
            if turn < len(promising):
                step = _row(moves, promising[turn])
                forced = self._trim(_switched(plan, step), budget, step.tolist())
                if forced.tobytes() not in tried:
                    tried.add(forced.tobytes())
                    yield self._prune(self._fill(forced, budget))


def _row(moves: sparse.csr_array, row: int | np.integer) -> np.ndarray:
    return moves.indices[moves.indptr[row] : moves.indptr[row + 1]]


def _switched(plan: np.ndarray, candidates: Sequence[int] | np.ndarray) -> np.ndarray:
    plan = plan.copy()
    plan[candidates] ^= True
    return plan
