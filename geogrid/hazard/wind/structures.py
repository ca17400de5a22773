"""What each tower and span takes from the wind, by its own height, exposure and length."""

from dataclasses import dataclass

import numpy as np

from geogrid._util.words import comma_list
from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.fragility.attributes import Attributes
from geogrid.fragility.wind_basis import GUST, WindBasis
from geogrid.grid.model import Grid
from geogrid.hazard.wind import asce74
from geogrid.hazard.wind.conductor import Conductor
from geogrid.hazard.wind.ice import GLAZE_KG_M3, ZONE_ICE_KG_M3
from geogrid.hazard.wind.load_spec import Asce74Spec, ConductorSpec
from geogrid.hazard.wind.reader import WindMapReader
from geogrid.hazard.wind.scenario import Spans
from geogrid.hazard.wind.spec import WindSpec

# Two thirds of this is 10 m, below which ASCE 74's factors no longer change.
_LOW_STRUCTURE_M = 15.0
_SHORTEST_SPAN_M = 10.0
_KZT_RANGE = (1.0, 4.0)


@dataclass(frozen=True, eq=False)
class Structures:
    """Over all assets: height, exposure and Kzt, and the square of gust over the hazard's speed."""

    height_m: np.ndarray
    exposure: np.ndarray
    topography: np.ndarray
    to_gust: float

    @classmethod
    def read(cls, reader: WindMapReader, basis: WindBasis) -> "Structures":
        """From the assets' columns and, where those are blank, from `asce74`."""
        spec, assets = reader.spec.asce74 or Asce74Spec.model_validate({}), reader.grid.assets
        columns = Attributes(assets.iloc[reader.rows])
        towers = (assets["kind"] == "tower").to_numpy()
        height, exposure = np.full(len(assets), np.nan), np.full(len(assets), "", object)
        height[reader.rows] = own = columns.numbers("height_m", "metres")
        columns.refuse(
            (own < 2) | (own > 400),
            "height_m",
            "Give 2 to 400 m above the ground, or leave it blank.",
        )
        exposure[reader.rows] = columns.words("exposure", {x.lower(): x for x in asce74.EXPOSURES})
        kzt = reader.within(spec.topography, "asce74.topography", *_KZT_RANGE)
        own = _own_topography(columns)
        kzt[reader.rows] = np.where(np.isnan(own), kzt[reader.rows], own)

        if count := np.isnan(height[reader.rows][towers[reader.rows]]).sum():
            assume(
                "wind.height_assumed",
                f"{count:,} towers have no `height_m`, and are {spec.tower_height_m:g} m high.",
            )
        if count := (exposure[reader.rows] == "").sum():
            assume(
                "wind.exposure_assumed",
                f"{count:,} assets have no `exposure`, and are in exposure {spec.exposure}.",
            )
        factor = basis.factor_to(GUST)
        if basis != GUST:
            assume(
                "wind.gust_converted",
                f"For ASCE 74, the {GUST} is taken as {factor:.2f} times the {basis}. This holds "
                "for large storms over open country.",
            )
        usual = np.where(towers, spec.tower_height_m, _LOW_STRUCTURE_M)
        height = np.where(np.isnan(height), usual, height)
        return cls(height, np.where(exposure == "", spec.exposure, exposure), kzt, factor**2)

    def on_towers(self) -> np.ndarray:
        """The pressure in Pa on each asset, over the hazard's speed squared."""
        return self.to_gust * asce74.tower_coefficient(
            self.height_m, self.exposure, self.topography
        )

    def on_wires(self, span_m: np.ndarray) -> np.ndarray:
        """The same for its wires, which hang at two thirds of its height."""
        return self.to_gust * asce74.wire_coefficient(
            2 / 3 * self.height_m, span_m, self.exposure, self.topography
        )


def _own_topography(columns: Attributes) -> np.ndarray:
    """Kzt from `kzt`, or else from `k1`, `k2` and `k3`; NaN where they are blank."""
    kzt = columns.numbers("kzt", "1 or more")
    low, high = _KZT_RANGE
    columns.refuse((kzt < low) | (kzt > high), "kzt", f"Give {low:g} (flat ground) to {high:g}.")
    parts = {name: columns.numbers(name, "0 to 1") for name in ("k1", "k2", "k3")}
    some = np.isfinite([*parts.values()]).any(axis=0)
    for name, part in parts.items():
        columns.refuse(some & ~(part <= 1), name, "Give k1, k2 and k3, each from 0 to 1, or none.")
    return np.where(np.isnan(kzt), asce74.topographic_factor(*parts.values()), kzt)


def wire_of_each(spec: WindSpec, grid: Grid) -> np.ndarray:
    """The place in `spec.conductor` of each tower's wire; -1 where there is none."""
    wire = np.full(len(grid.assets), -1)
    for number, conductor in enumerate(spec.conductor):
        wire[_strung_with(conductor, number, grid)] = number
    if spec.conductor and (bare := ((wire < 0) & (grid.assets["kind"] == "tower")).sum()):
        warn(
            "wind.towers_without_conductor",
            f"No conductor of '{spec.name}' matches {bare:,} towers, so their wires cannot break.",
        )
    return wire


def _strung_with(conductor: ConductorSpec, number: int, grid: Grid) -> np.ndarray:
    assets, feature = grid.assets.reset_index(drop=True), f"conductor {number + 1}"
    towers = assets[assets["kind"] == "tower"]
    if conductor.lines is not None:
        lines = towers["line"].dropna().str.split(";").explode()
        if unknown := set(conductor.lines) - set(lines):
            raise InputError(
                f"no tower is on line {comma_list(sorted(unknown))}",
                feature=feature,
                remedy=f"The lines with towers are: {comma_list(lines.unique())}.",
            )
        towers = towers.loc[lines.index[lines.isin(conductor.lines)].unique()]
    if conductor.voltage is not None:
        voltages = sorted(towers["voltage"].dropna().unique())
        towers = towers[np.isclose(towers["voltage"].to_numpy(float), conductor.voltage)]
        if towers.empty:
            raise InputError(
                f"no tower has a voltage of {conductor.voltage:g} kV",
                feature=feature,
                remedy=f"They have: {comma_list(f'{kv:g}' for kv in voltages) or 'no voltage'}.",
            )
    return towers.index.to_numpy()


def spans_of(
    reader: WindMapReader, wire: np.ndarray, structures: Structures | None
) -> tuple[Spans, ...]:
    """The spans of each conductor. Without `structures`, they bear the towers' own pressure."""
    spec, assets = reader.spec, reader.grid.assets
    if not spec.conductor:
        return ()
    span = np.fmax(assets["span_m"].to_numpy(float), _SHORTEST_SPAN_M)
    coefficient, power = np.ones(len(span)), 1
    if structures is None:
        assume(
            "wind.pressure_on_wires",
            f"The pressures of '{spec.name}' act on the wires as they do on the towers.",
        )
    elif spec.intensity == "wind_speed":
        coefficient, power = structures.on_wires(span), 2
    else:
        coefficient = structures.on_wires(span) / structures.on_towers()
    assume(
        "wind.broken_wire",
        "A broken wire counts as a failure of the tower at its span, and of every line on it.",
    )
    found = []
    for number, given in enumerate(spec.conductor):
        rows = np.flatnonzero(wire == number)
        conductor = Conductor(
            **given.model_dump(exclude={"dispersion", "voltage", "lines"}),
            ice_kg_m3=ZONE_ICE_KG_M3 if spec.ice_zone else GLAZE_KG_M3,
        )
        load = conductor.breaking_load(span[rows])
        if len(weak := rows[load <= conductor.weight()]):
            raise InputError(
                f"conductor {number + 1} breaks under its own weight over {span[weak[0]]:,.0f} m",
                feature=f"tower '{assets['id'].iloc[weak[0]]}'",
                remedy="Check the conductor's figures, and that no towers are missing there.",
            )
        found.append(Spans(rows, conductor, load, coefficient[rows], power, given.dispersion))
    return tuple(found)
