"""The compiled inner loop of splitting: 64 Markov chains that stay within an outage."""

import numpy as np
from numba import njit

from geogrid.field.normals import FAST, LANES, fill_bits, fill_normals
from geogrid.field.vecchia import fill_field
from geogrid.network.sampler import mark_failures
from geogrid.network.supply.connectivity import ALL, or_members, spread_supply

f32, u32, u64 = np.float32, np.uint32, np.uint64


@njit(cache=True, nogil=True, fastmath=FAST)
def walk(
    random: np.ndarray, scores: tuple, pace: tuple, field: tuple, limits: tuple, network: tuple
) -> tuple[int, int]:
    """Move the chains within one level, and draw the next level's starts from all states visited.

    Parameters
    ----------
    scores
        The chains, and room for the next level's: float32 (rows, 64). The rows hold the field,
        then the common scores, then one score for each limit state.
    pace
        The number of steps, their stride, and whether the chains are free to go anywhere.
    limits
        Sites, limit states (for this level and the next) and tables, as for `mark_failures`.
    network
        Members, adjacency, the sources of this level and of the next, and the load's feeds.

    Returns
    -------
    How many of the states visited lie in the next level, and how many moves were made.
    """
    (chains, following), (steps, stride, free), (sites, states, tables) = scores, pace, limits
    members, adjacency, sources, feeds = network
    trial = np.empty((len(chains), LANES), f32)
    own = trial[len(trial) - len(sites) :]
    bits = np.empty((len(sites), 2), u64)
    by_level = np.empty((2, len(sites)), u64)
    failed = np.empty((2, len(members[0]) - 1), u64)
    live = np.empty((2, len(adjacency[0]) - 1), u64)
    uniform, moved = np.empty(LANES, u32), np.empty(LANES, u32)
    inside, source, slot = np.empty(LANES, u32), np.empty(LANES, u32), np.empty(LANES, u32)
    within, hits, moves = u64(0), 0, 0
    for step in range(steps):
        # The first step stays put, to learn which of the starts lie in the next level.
        new = stride if step or free else f32(0)
        old = np.sqrt(f32(1) - new * new)
        fill_field(random, trial, field[0], field[1], field[2])
        fill_normals(random, trial, len(field[2]), len(trial))
        for row in range(u64(len(trial))):
            for lane in range(LANES):
                trial[row, lane] = old * chains[row, lane] + new * trial[row, lane]
        mark_failures(trial, trial, own, sites, states, tables, bits, np.int64(1))
        for i in range(len(sites)):
            by_level[0, i], by_level[1, i] = bits[i, 0], bits[i, 1]
        or_members(members[0], members[1], by_level, failed)
        for level in range(2):
            spread_supply(
                adjacency, sources[level], failed[level : level + 1], live[level : level + 1]
            )
        accepted, onward = ALL, ALL
        for node in feeds:
            accepted &= ALL if free else ~live[0, node]
            onward &= ~live[1, node]
        within = (within & ~accepted) | (onward & accepted)

        count = 0
        for lane in range(LANES):
            moved[lane] = (accepted >> u64(lane)) & u64(1)
            moves += 1 if moved[lane] else 0
            inside[count] = lane
            count += 1 if (within >> u64(lane)) & u64(1) else 0
        hits += count
        # Each slot keeps one state, drawn evenly from all the hits so far.
        fill_bits(random, uniform, np.int64(0))
        swaps = 0
        for lane in range(LANES):
            pick = (np.int64(uniform[lane]) * hits) >> 32
            if pick < count:
                slot[swaps], source[swaps] = lane, inside[pick]
                swaps += 1
        for row in range(u64(len(trial))):
            for lane in range(LANES):
                stay, go = chains[row, lane], trial[row, lane]
                chains[row, lane] = go if moved[lane] else stay
            for k in range(swaps):
                following[row, slot[k]] = chains[row, source[k]]
    return hits, moves
