"""Lognormal fragility whose median depends on the ice and on the angle of the wind."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from geogrid.errors import InputError
from geogrid.fragility.curves import Lognormal

_MIN_MEDIAN_FRACTION = 1e-6


@dataclass(frozen=True, eq=False)
class IcedFragility:
    """A table of lognormal capacities by wind angle (rows) and radial ice in mm (columns).

    Median and dispersion are linear in ice and in angle between the entries. Beyond the thickest
    ice the median keeps falling by the same fraction per mm as over the table's last step
    (``beyond="extend"``), or stays at its last value (``"hold"``). Outside the tabulated angles
    the nearest one holds.

    The angle is 0 along the line and 90 across it. `symmetry_deg` is the turn after which the
    structure looks the same to the wind: 180 for a tower with wires, 90 for a square mast.
    """

    ice_mm: Any
    median: Any
    dispersion: Any
    angle_deg: Any = (90.0,)
    symmetry_deg: float = 180.0
    beyond: Literal["extend", "hold"] = "extend"

    def __post_init__(self) -> None:
        ice, angle = (np.atleast_1d(np.asarray(x, float)) for x in (self.ice_mm, self.angle_deg))
        if ice.size == 0 or ice[0] != 0 or not (np.diff(ice) > 0).all():
            raise InputError(
                f"ice_mm = {ice.tolist()} does not rise from 0",
                remedy="List the thicknesses in rising order, starting with 0 for a bare tower.",
            )
        widest = self.symmetry_deg / 2
        if angle.size == 0 or not (np.diff(angle) > 0).all() or angle[0] < 0 or angle[-1] > widest:
            raise InputError(
                f"angle_deg = {angle.tolist()} does not rise within 0 to {widest:g}",
                remedy="List the angles in rising order: 0 is along the line and 90 across it.",
            )
        object.__setattr__(self, "ice_mm", ice)
        object.__setattr__(self, "angle_deg", angle)
        for name in ("median", "dispersion"):
            object.__setattr__(self, name, self._table(name, (angle.size, ice.size)))
        if not ((self.median > 0).all() and (self.dispersion >= 0).all()):
            raise InputError(
                f"median = {self.median.tolist()} and dispersion = {self.dispersion.tolist()}",
                remedy="Medians must be above 0, and dispersions 0 or more.",
            )

    def _table(self, name: str, shape: tuple[int, int]) -> np.ndarray:
        given = getattr(self, name)
        try:
            values = np.asarray(given, float)
            if values.ndim == 1 and shape[1] == 1:
                values = values[:, None]
            if name == "dispersion" or values.size == shape[0] * shape[1]:
                return np.broadcast_to(values, shape)
        except ValueError:
            pass
        raise InputError(
            f"{name} = {given} does not fit {shape[1]} ice thicknesses and {shape[0]} angles",
            remedy="Give one value for each thickness, and one such list for each angle.",
        )

    @property
    def directional(self) -> bool:
        """Whether the angle of the wind matters."""
        return self.angle_deg.size > 1

    def scaled(self, factor: float) -> "IcedFragility":
        """The same table with every median multiplied by `factor`."""
        return replace(self, median=self.median * factor)

    def at(
        self, ice_mm: ArrayLike | None = None, angle_deg: ArrayLike | None = None
    ) -> "IcedCurve":
        """The curve at each ice thickness and angle. An unknown angle (NaN) counts as the worst.

        Examples
        --------
        >>> float(IcedFragility([0, 20], [70, 30], 0.2).at(5).median)
        60.0
        """
        ice, angle = np.broadcast_arrays(
            np.asarray(0 if ice_mm is None else ice_mm, float),
            np.asarray(np.nan if angle_deg is None else angle_deg, float),
        )
        medians = np.stack([self._median_by_ice(row, ice) for row in self.median])
        dispersions = np.stack([np.interp(ice, self.ice_mm, row) for row in self.dispersion])
        rows = np.arange(self.angle_deg.size)
        place = np.interp(fold_angle(angle, self.symmetry_deg), self.angle_deg, rows)
        place = np.where(np.isnan(angle), medians.argmin(axis=0), place)
        weights = np.maximum(1 - np.abs(np.subtract.outer(rows, place)), 0)
        return IcedCurve((weights * medians).sum(axis=0), (weights * dispersions).sum(axis=0), self)

    def _median_by_ice(self, medians: np.ndarray, ice: np.ndarray) -> np.ndarray:
        inside = np.interp(ice, self.ice_mm, medians)
        if self.beyond == "hold" or medians.size == 1:
            return inside
        slope = min(np.log(medians[-1] / medians[-2]) / (self.ice_mm[-1] - self.ice_mm[-2]), 0)
        share = np.exp(slope * np.maximum(ice - self.ice_mm[-1], 0))
        return inside * np.maximum(share, _MIN_MEDIAN_FRACTION)


@dataclass(frozen=True, eq=False)
class IcedCurve(Lognormal):
    """One reading of an `IcedFragility`, which keeps the table for other ice and other angles."""

    table: IcedFragility

    def scaled(self, factor: float) -> "IcedCurve":
        """The curve, and its table, with every median multiplied by `factor`."""
        return IcedCurve(
            np.multiply(self.median, factor), self.dispersion, self.table.scaled(factor)
        )


def fold_angle(angle_deg: ArrayLike, symmetry_deg: float = 180.0) -> np.ndarray:
    """Any angle as the equivalent one between 0 and half the symmetry."""
    half = symmetry_deg / 2
    return half - np.abs(np.mod(angle_deg, symmetry_deg) - half)
