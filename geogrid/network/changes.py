"""What changes in samples already drawn when a few assets are made stronger."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit
from numba.cpython.unsafe import numbers
from scipy import sparse

from geogrid.network.model import Network
from geogrid.network.supply.connectivity import ALL

ONE = np.uint64(1)
# The place of a word's lowest set bit. It exists only inside compiled code.
trailing_zeros: Any = numbers.trailing_zeros

Links = tuple[np.ndarray, np.ndarray]
Wiring = tuple[np.ndarray, ...]


@dataclass(frozen=True, eq=False)
class Pieces:
    """Assets lumped so that every section, and every one of some groups, is made of whole lumps.

    Each attribute is a sparse matrix of which lumps, or for `assets` which assets, belong to a row.
    """

    assets: sparse.csr_array
    of_sections: sparse.csr_array
    of_groups: sparse.csr_array

    @classmethod
    def split(cls, members: sparse.csr_array, groups: sparse.csr_array) -> "Pieces":
        """Lump the assets that belong to the same rows of `members` and of `groups`."""
        owners = sparse.vstack([members, groups], format="coo")
        # A sum of random 64-bit keys stands for the set of an asset's owners.
        keys = np.random.default_rng(0).integers(2**64, size=owners.shape[0], dtype=np.uint64)
        signature = np.zeros(owners.shape[1], np.uint64)
        np.add.at(signature, owners.col, keys[owners.row])
        distinct, piece = np.unique(signature, return_inverse=True)
        assets = incidence(piece, np.arange(len(piece)), (len(distinct), len(piece)))

        def lumps(owner: sparse.csr_array) -> sparse.csr_array:
            pairs = owner.tocoo()
            return incidence(pairs.row, piece[pairs.col], (owner.shape[0], len(distinct)))

        return cls(assets, lumps(members), lumps(groups))


def incidence(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    """A sparse boolean matrix that is true at the given positions."""
    positions = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
    return sparse.csr_array((np.ones(len(positions[0]), bool), positions), shape)


def links(matrix: sparse.sparray) -> Links:
    """A matrix's pattern as `(start, column)`, in the types that the kernels take."""
    rows = sparse.csr_array(matrix)
    return rows.indptr.astype(np.int64), rows.indices.astype(np.int64)


def unpack(bits: np.ndarray) -> np.ndarray:
    """Words of shape (words, n) as booleans of shape (64 x words, n)."""
    octets = np.ascontiguousarray(bits, "<u8").view(np.uint8).reshape(*bits.shape, 8)
    flags = np.unpackbits(octets.transpose(0, 2, 1), axis=1, bitorder="little")
    return flags.reshape(64 * len(bits), bits.shape[1]).view(bool)


def pack(flags: np.ndarray) -> np.ndarray:
    """The reverse of `unpack`. A last word that is not full is filled with zeros."""
    words, n = -(-len(flags) // 64), flags.shape[1]
    octets = np.zeros((8 * words, n), np.uint8)
    octets[: -(-len(flags) // 8)] = np.packbits(flags, axis=0, bitorder="little")
    return np.ascontiguousarray(octets.reshape(words, 8, n).transpose(0, 2, 1)).view("<u8")[..., 0]


def wiring(network: Network) -> Wiring:
    """The graph as `spread` takes it: adjacency, the ends of the edges, and which are sources."""
    is_source = np.zeros(network.n_nodes, np.int64)
    is_source[np.asarray(network.sources, np.int64)] = 1
    arrays = *network.adjacency, np.ravel(network.edges), is_source
    return tuple(np.ascontiguousarray(array, np.int64) for array in arrays)


def workspace(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """The `work` and `lit` arrays of `spread`."""
    return np.zeros((3, network.n_nodes + 1), np.int64), np.zeros(network.n_nodes, np.uint64)


@njit(cache=True, nogil=True)
def spread(
    graph: Wiring,
    down: np.ndarray,
    live: np.ndarray,
    mended: np.ndarray,
    work: np.ndarray,
    lit: np.ndarray,
) -> int:
    """Let supply flow on from the `mended` sections, in the 64 samples of one word.

    `down` holds the failed sections and `live` the nodes that had supply before. The samples in
    which a node gains supply are set in `lit`, which the caller must clear again. Those nodes are
    `work[0, :n]`, where n is returned.
    """
    start, neighbour, edge, ends, is_source = graph
    n_nodes = len(live)
    head = tail = found = 0
    for section in mended:
        for side in range(2):
            node = section if section < n_nodes else ends[2 * (section - n_nodes) + side]
            if not work[2, node]:
                work[1, tail], work[2, node] = node, 1
                tail += 1
    while head != tail:
        node = work[1, head]
        head = head + 1 if head < n_nodes else 0
        work[2, node] = 0
        gain = ALL if is_source[node] else np.uint64(0)
        for k in range(start[node], start[node + 1]):
            gain |= (live[neighbour[k]] | lit[neighbour[k]]) & ~down[edge[k]]
        gain &= ~(down[node] | live[node] | lit[node])
        if not gain:
            continue
        if not lit[node]:
            work[0, found] = node
            found += 1
        lit[node] |= gain
        for k in range(start[node], start[node + 1]):
            other = neighbour[k]
            blocked = down[edge[k]] | down[other] | live[other] | lit[other]
            if gain & ~blocked and not work[2, other]:
                work[1, tail], work[2, other] = other, 1
                tail = tail + 1 if tail < n_nodes else 0
    return found
