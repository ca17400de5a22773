"""A correlated field in time and memory that grow only in proportion to the number of sites.

Sites are put in order from coarse to fine, and each is drawn given its nearest predecessors
(Vecchia 1988; Guinness 2018 on the order).
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from geogrid._util.threads import in_threads
from geogrid.field.correlation import Correlation
from geogrid.field.normals import FAST, LANES, fill_normals, new_state, seed_lanes, stream_key

# Smooth fields screen distant sites less well, so they need more neighbours, and they need a
# little independent variance (a nugget) to keep the conditional weights stable. A larger one
# would raise the highest demand along a line, and so the outages where capacities are fixed.
_NEIGHBOURS = {"exponential": 20, "spherical": 32, "second_order": 32, "gaussian": 48}
_NUGGET = {"exponential": 1e-6, "spherical": 1e-6, "second_order": 1e-5, "gaussian": 1e-5}
# Up to this many sites, each is conditioned on all its predecessors, which is exact.
_EXACT_UP_TO = 64
# Along a line the two nearest neighbours tell almost all, so most sites can do with few.
_SLACK = 1e-4
_BITS = 21
_CHUNK = 512
_BLOCK = 128

f32, u64 = np.float32, np.uint64


@dataclass(frozen=True, eq=False)
class SparseField:
    """A unit field: ``W[i] = sd[i] e[i] + sum(weights[i] * W[neighbours[i]])``, e independent.

    `site` gives the row of W for each point. Points within about a millionth of the whole extent
    of each other share a row.
    """

    site: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray
    sd: np.ndarray

    @classmethod
    def build(cls, xyz: np.ndarray, correlation: Correlation) -> "SparseField":
        """The field at points given in km, shape (n, 3)."""
        n = len(xyz)
        if correlation.independent or n == 0:
            nothing = np.zeros((n, 0), np.uint32), np.zeros((n, 0), f32)
            return cls(np.arange(n), *nothing, np.ones(n, f32))
        if correlation.model not in _NEIGHBOURS:
            raise ValueError(f"the {correlation.model} function is not valid for a field")
        site, first, level_ends = _coarse_to_fine(xyz)
        points = xyz[first] - xyz.mean(axis=0)
        count = len(points) if len(points) <= _EXACT_UP_TO else _NEIGHBOURS[correlation.model]
        count += -count % 4
        slack = 0.0 if len(points) <= _EXACT_UP_TO else _SLACK
        neighbours = np.zeros((len(points), count), np.uint32)
        weights, sd = np.zeros((len(points), count), f32), np.ones(len(points), f32)

        def condition(job: tuple[KDTree, np.ndarray]) -> None:
            tree, rows = job
            near, valid = _predecessors(tree, rows, count)
            neighbours[rows] = near
            offsets = points[near] - points[rows, None]
            weights[rows], sd[rows] = _regress(offsets, valid, correlation, slack)

        for start, end in zip([0, *level_ends], level_ends, strict=False):
            tree = KDTree(points[:end], balanced_tree=False)
            jobs = [
                (tree, np.arange(at, min(at + _CHUNK, end))) for at in range(start, end, _CHUNK)
            ]
            list(in_threads(condition, jobs))
        return cls(site, neighbours, weights, sd)

    def sample(self, samples: int, seed: int) -> np.ndarray:
        """Draws of the field, float32 (points, samples)."""
        key = stream_key(seed)
        out = np.empty((len(self.site), samples), f32)

        def draw(word: int) -> None:
            state, values = new_state(), np.empty((len(self.sd), LANES), f32)
            seed_lanes(state, key, word)
            fill_field(state, values, self.neighbours, self.weights, self.sd)
            columns = out[:, word * LANES : (word + 1) * LANES]
            columns[:] = values[self.site, : columns.shape[1]]

        list(in_threads(draw, range(-(-samples // LANES))))
        return out


@njit(cache=True, nogil=True, fastmath=FAST)
def fill_field(
    state: np.ndarray, out: np.ndarray, neighbours: np.ndarray, weights: np.ndarray, sd: np.ndarray
) -> None:
    """Draw 64 samples of a `SparseField` into the first rows of `out`."""
    total = np.empty(LANES, f32)
    for start in range(0, len(sd), _BLOCK):
        stop = min(start + _BLOCK, len(sd))
        fill_normals(state, out, start, stop)
        for i in range(u64(start), u64(stop)):
            own = sd[i]
            for lane in range(LANES):
                total[lane] = own * out[i, lane]
            for j in range(u64(0), u64(neighbours.shape[1]), u64(4)):
                j1, j2, j3 = j + u64(1), j + u64(2), j + u64(3)
                a, b = neighbours[i, j], neighbours[i, j1]
                c, d = neighbours[i, j2], neighbours[i, j3]
                wa, wb, wc, wd = weights[i, j], weights[i, j1], weights[i, j2], weights[i, j3]
                if j and wa == 0 and wb == 0 and wc == 0 and wd == 0:
                    break
                for lane in range(LANES):
                    total[lane] += (
                        wa * out[a, lane]
                        + wb * out[b, lane]
                        + wc * out[c, lane]
                        + wd * out[d, lane]
                    )
            for lane in range(LANES):
                out[i, lane] = total[lane]


def _coarse_to_fine(xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Each point's place in the order, a point for each place, and where the levels end.

    Space is halved again and again. A level holds one point from each cell that has none yet, and
    runs along a Z-curve, so that neighbours are also near in memory.
    """
    corner = xyz.min(axis=0)
    extent = max(float((xyz - corner).max()), 1e-9)
    cells = ((xyz - corner) * ((2**_BITS - 1) / extent)).astype(np.int64)
    code = np.zeros(len(xyz), np.int64)
    for bit in range(_BITS):
        code |= ((cells >> bit) & 1) @ (np.array([4, 2, 1]) << 3 * bit)
    code, first, inverse = np.unique(code, return_index=True, return_inverse=True)
    # Two codes part at their highest differing bit.
    level = np.concatenate([[-64], -np.frexp((code[1:] ^ code[:-1]).astype(float))[1]])
    order = np.argsort(level, kind="stable")
    ends = [*np.flatnonzero(np.diff(level[order])) + 1, len(order)]
    # Small levels share one search tree, so long as they add no more than a tenth to it.
    kept = [min(_EXACT_UP_TO, len(order))]
    for end, following in zip(ends, [*ends[1:], np.inf], strict=True):
        if end > kept[-1] and following > 1.1 * kept[-1]:
            kept.append(int(end))
    return np.argsort(order)[inverse], first[order], kept


def _predecessors(tree: KDTree, rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to `count` near points that come before each row, and which entries are real."""
    reach = min(max(count * 3 // 2, _EXACT_UP_TO if tree.n <= _EXACT_UP_TO else 0), tree.n)
    found = np.full((len(rows), max(reach, count)), tree.n)
    found[:, :reach] = tree.query(tree.data[rows], reach)[1].reshape(len(rows), reach)
    best = np.argsort(found >= rows[:, None], axis=1, kind="stable")[:, :count]
    near = np.take_along_axis(found, best, axis=1)
    valid = near < rows[:, None]
    return np.where(valid, near, rows[:, None]), valid


def _regress(
    offsets: np.ndarray, valid: np.ndarray, correlation: Correlation, slack: float
) -> tuple[np.ndarray, np.ndarray]:
    """The weights on neighbours at these offsets, and the standard deviation that is left.

    The furthest neighbours get no weight, four at a time, while that raises the variance left by
    no more than the fraction `slack`.
    """
    keep, count = 1 - _NUGGET[correlation.model], valid.shape[1]
    # The site itself comes last, so that the factor's last row holds what each neighbour adds.
    offsets, valid = np.pad(offsets, ((0, 0), (0, 1), (0, 0))), np.pad(valid, ((0, 0), (0, 1)))
    valid[:, count] = True
    squares = np.einsum("ijk,ijk->ij", offsets, offsets)
    between = offsets @ (-2 * offsets).transpose(0, 2, 1)
    between += squares[:, :, None]
    between += squares[:, None, :]
    matrix = correlation(np.sqrt(np.abs(between, out=between), out=between))
    matrix *= (keep * valid)[:, :, None]
    matrix *= valid[:, None, :]
    diagonal = np.arange(count + 1)
    matrix[:, diagonal, diagonal] = 1
    factor = np.linalg.cholesky(matrix)
    left = np.cumsum(factor[:, count, ::-1] ** 2, axis=1)[:, ::-1]
    used = 4 * np.argmax(left[:, ::4] <= (1 + slack) * left[:, count:], axis=1)
    weights = factor[:, count, :count] * (diagonal[:count] < used[:, None])
    for j in reversed(range(count)):
        weights[:, j] /= factor[:, j, j]
        weights[:, :j] -= weights[:, j, None] * factor[:, j, :j]
    return weights, np.sqrt(left[np.arange(len(used)), used])
