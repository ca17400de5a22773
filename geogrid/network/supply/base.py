"""What every supply model does."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from geogrid.network.batch import SampleBatch
from geogrid.network.model import Network
from geogrid.network.supply.connectivity import outages, to_sections


@dataclass(frozen=True, eq=False)
class NetworkState:
    """What a batch of failed assets does to a network, as uint64 (words, sections or loads).

    A load that has no route even in the intact network is never marked as `unserved`.
    """

    batch: SampleBatch
    sections: np.ndarray
    unserved: np.ndarray


@dataclass(frozen=True, eq=False)
class SupplyModel(ABC):
    """The rule by which failed sections leave the loads of a network unserved.

    Under any rule, a load that no surviving route joins to a source is unserved.

    Attributes
    ----------
    monotone
        True only if a load is served whenever one of its routes survives, so that its routes and
        cut sets describe it fully. Upper bounds, exact probabilities, splitting, weak links,
        restoration and costs all rely on that, and are left out under any other model.
    """

    network: Network
    name: ClassVar[str]
    monotone: ClassVar[bool] = False

    @abstractmethod
    def unserved(self, sections: np.ndarray) -> np.ndarray:
        """Unserved loads, uint64 (words, loads), from failed sections, uint64 (words, sections)."""

    def state(self, batch: SampleBatch) -> NetworkState:
        """The failed sections and the unserved loads in each sample."""
        sections = to_sections(self.network, batch.failed)
        unserved = self.unserved(sections)
        unserved[:, ~self.network.has_route] = 0
        return NetworkState(batch, sections, unserved)


class Connectivity(SupplyModel):
    """A load is served while any surviving route joins it to any surviving source."""

    name, monotone = "connectivity", True

    def unserved(self, sections: np.ndarray) -> np.ndarray:
        return outages(self.network, sections)
