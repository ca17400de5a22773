"""What plans gain, measured on samples that had no part in choosing them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import stdtrit

from geogrid.decision.evaluator import PlanEvaluator
from geogrid.decision.plan_space import PlanSamples, PlanSpace


@dataclass(frozen=True, eq=False)
class Appraisal:
    """Results of independent rounds, which lie on the first axis of each array.

    Attributes
    ----------
    losses
        Rounds by plans: the expected loss.
    before, after
        Rounds by loads: the chance or rate of outage with no plan, and with the first plan.
    unseen
        The 95% upper limit of a chance or rate where no outage was sampled: three samples' worth.
    """

    losses: np.ndarray
    before: np.ndarray
    after: np.ndarray
    unseen: float


def appraise(space: PlanSpace, plans: np.ndarray, rounds: Iterable[PlanSamples]) -> Appraisal:
    """The loss under each of some plans, which are rows of booleans, on common random numbers."""
    evaluator, moves, nothing = (
        PlanEvaluator(space),
        sparse.csr_array(plans),
        np.zeros_like(plans[0]),
    )
    losses, before, after = [], [], []
    hits = np.zeros(2)
    for samples in rounds:
        before.append(samples.outages(space, nothing))
        after.append(samples.outages(space, plans[0]))
        loss = before[-1] @ space.weights + space.repairs(nothing, samples.repairs)
        left = loss - evaluator.gains(samples, nothing, moves)
        # Where a plan removes the whole loss, rounding leaves a trace.
        losses.append(np.where(left > 1e-10 * loss, left, 0))
        weight = samples.at_stake(space).sample_weights
        hits += weight.sum(), (weight**2).sum()
    grain = hits[1] / hits[0] if hits[0] else np.median(samples.sample_weights)
    return Appraisal(np.array(losses), np.array(before), np.array(after), 3 * grain / len(losses))


def interval(rounds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean over the first axis, and the ends of its 95% interval by Student's t."""
    mean, n = rounds.mean(axis=0), len(rounds)
    half = stdtrit(n - 1, 0.975) * rounds.std(axis=0, ddof=1) / np.sqrt(n)
    return mean, mean - half, mean + half
