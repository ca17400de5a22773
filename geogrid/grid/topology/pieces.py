"""The paths cut into sections at their nodes."""

from dataclasses import dataclass

import numpy as np

from geogrid._util.arrays import spread
from geogrid.grid.spec import TOUCH_M
from geogrid.grid.topology.terminals import ConnectivityNodes


@dataclass(frozen=True)
class Pieces:
    """Stretches of path between nodes, in order of chainage.

    Attributes
    ----------
    start, stop
        Places on the paths.
    nodes
        The nodes at the start and the stop, as `ConnectivityNodes` numbers them, shape (n, 2).
    """

    path: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    nodes: np.ndarray

    @classmethod
    def of(cls, connectivity: ConnectivityNodes) -> "Pieces":
        """Every stretch between two terminals that follow each other on a path."""
        at, node = (
            np.array(connectivity.at[connectivity.n_sites :]),
            connectivity.nodes()[connectivity.n_sites :],
        )
        order = np.argsort(at, kind="stable")
        at, node = at[order], node[order]
        path = connectivity.paths.path_at(at)
        first = np.flatnonzero(path[1:] == path[:-1])
        return cls(path[first], at[first], at[first + 1], np.c_[node[first], node[first + 1]])

    def __len__(self) -> int:
        return len(self.path)

    @property
    def is_loop(self) -> np.ndarray:
        return self.nodes[:, 0] == self.nodes[:, 1]

    def take(self, rows: np.ndarray) -> "Pieces":
        return Pieces(self.path[rows], self.start[rows], self.stop[rows], self.nodes[rows])

    def holding(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a place and a piece that holds it. A place at a node is in both its pieces."""
        first = np.searchsorted(self.stop, at - TOUCH_M)
        place, rank = spread(np.maximum(np.searchsorted(self.start, at + TOUCH_M) - first, 0))
        return place, first[place] + rank
