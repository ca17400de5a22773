"""A grid from a folder of PyPSA's CSV files, as `export_to_csv_folder` or PyPSA-Eur writes it."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geogrid._util.words import comma_list
from geogrid.diagnostics import warn
from geogrid.gis.columns import as_text, find_column, numbers, tidy_names
from geogrid.gis.crs import WGS84
from geogrid.gis.files import damaged, read_bytes
from geogrid.gis.positions import locate, position_columns
from geogrid.gis.tables import load_table
from geogrid.grid.attributes import column, flags, parse_cells
from geogrid.grid.io.buses import BusModel, to_grid
from geogrid.grid.io.imported import ImportedNetwork

_BRANCHES = {
    "lines": "line",
    "links": "link",
    "transformers": "transformer",
    "converters": "converter",
}
_IDS = ("name", "id", *(f"{name}_id" for name in (*_BRANCHES.values(), "generator", "bus")))
_TEXT = (*_IDS, "column 1", "bus", "bus0", "bus1", "idx", "carrier", "technology")
_ELECTRIC = ("", "ac", "dc", "electricity", "low voltage")
_SHEDDING = r"(?i)(?:^|[\s_-])(?:load|voll|ens)$|shed|unserved|lost.load"


def is_pypsa(path: Path) -> bool:
    """Whether a path is a folder of buses and branches, or the table of buses in one."""
    folder = path.parent if path.name == "buses.csv" else path
    return (folder / "buses.csv").is_file() and any(
        (file := folder / f"{name}.csv").is_file() and b"bus0" in read_bytes(file, limit=2**12)
        for name in _BRANCHES
    )


def read(path: Path, *, crs: Any = None, encoding: str | None = None) -> ImportedNetwork:
    """The electric part of a network: what is active, built and not a means of shedding load."""
    folder = _Folder(path if path.is_dir() else path.parent, encoding)
    raw = folder.table("buses")
    tables = {name: folder.table(name, "bus0", "bus1") for name in _BRANCHES}
    wired = pd.concat([tables[n][e] for n in _BRANCHES if n != "links" for e in ("bus0", "bus1")])
    carrier = as_text(column(raw, "carrier")).fillna("").astype(str).str.lower()
    electric = carrier.isin(_ELECTRIC) | raw["id"].isin(wired)
    others = raw["id"][~electric]
    buses = _rows(raw).assign(
        voltage=folder.numbers(raw, "buses", "v_nom", "voltage"),
        junction=False,
        geometry=folder.points(raw),
    )[electric]

    links = tables["links"]
    from_other, to_other = links["bus0"].isin(others), links["bus1"].isin(others)
    tables["links"] = links[~from_other & ~to_other]
    _warn_of_one_way(folder, tables["links"])
    courses = folder.table("shapes")
    branches = pd.concat(
        [_branches(folder, name, table, courses) for name, table in tables.items()]
    )
    twice = branches["id"].duplicated(keep=False)
    branches["id"] = branches["id"].mask(twice, branches["element"] + " " + branches["id"])

    # In a model of several sectors, a plant is a link from a bus of fuel.
    generators = folder.table("generators", "bus")
    plants = links[links["bus0"].isin(generators["bus"]) & from_other & ~to_other]
    sources = pd.concat(
        [
            _sources(folder, "generators", generators[~generators["bus"].isin(others)]),
            _sources(folder, "links", plants.assign(bus=plants["bus1"])),
            _sources(folder, "storage_units", folder.table("storage_units", "bus")),
        ]
    )
    demand = folder.table("loads", "bus")
    loads = _rows(demand).assign(bus=demand["bus"])[~demand["bus"].isin(others)]
    sources = sources[~sources["bus"].isin(others)].reset_index(drop=True)
    model = BusModel(folder.path, buses, branches, sources, loads, crs or folder.crs(), bool(crs))
    grid = to_grid(model)
    stored = sources["element"].eq("storage_units") & ~sources["fuel"].eq("hydro")
    grid.leave_out("source", stored, "storage", always=False)
    return grid


class _Folder:
    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, self.encoding = path, encoding

    def table(self, name: str, *needed: str) -> pd.DataFrame:
        """A component's table with `id` and the needed columns as text; empty if it has none."""
        file = self.path / f"{name}.csv"
        if not file.is_file():
            return pd.DataFrame(columns=["id", *needed], dtype=object)
        table = load_table(file, encoding=self.encoding, text=_TEXT).reset_index(drop=True)
        table.columns = pd.Index(tidy_names(c.replace(" ", "_") for c in table.columns))
        first = table.columns[0]
        own = first if first in _IDS else next((n for n in _IDS if n in table), first)
        for ours, theirs in {"id": own, **{n: n for n in needed}}.items():
            theirs = "bus_id" if theirs == "bus" and theirs not in table else theirs
            theirs = theirs if theirs in table else ours
            table[ours] = as_text(table[find_column(table, theirs, file=file)]).astype(object)
        return table

    def numbers(self, table: pd.DataFrame, name: str, *columns: str) -> np.ndarray:
        """The first of some columns that a table has, or NaN."""
        found = next((c for c in columns if c in table), None)
        if found is None:
            return np.full(len(table), np.nan)
        finite = table.assign(**{found: table[found].replace(["inf", "-inf"], None)})
        return numbers(finite, found, file=self.path / f"{name}.csv")

    def points(self, buses: pd.DataFrame) -> np.ndarray:
        if not {"x", "y", "lon", "lat"} & set(buses):
            return self.shapes(buses, "buses")
        given = {"x": 0.0, "y": 0.0} | dict(buses)  # PyPSA leaves out a column of zeros
        table = pd.DataFrame(given)
        x, y = (self.numbers(table, "buses", *names) for names in (("lon", "x"), ("lat", "y")))
        return shapely.points(x, y)

    def shapes(self, table: pd.DataFrame, name: str) -> np.ndarray:
        """A table's WKT, if it has any."""
        if "geometry" not in table or not position_columns(table[["geometry"]]):
            return np.full(len(table), None, object)
        placed = locate(table, {"wkt": "geometry"}, crs=None, file=self.path / f"{name}.csv")
        return np.array(placed.geometry.array, object)

    def crs(self) -> Any:
        """The network's own CRS. PyPSA's default is WGS84."""
        file = self.path / "crs.json"
        try:
            if file.is_file():
                return json.loads(read_bytes(file))["_crs"] or WGS84
        except (ValueError, KeyError, TypeError) as error:
            raise damaged(file, error) from error
        codes = as_text(column(self.table("network"), "srid")).dropna()
        return f"EPSG:{codes.iloc[0]}" if len(codes) else WGS84


def _rows(table: pd.DataFrame) -> pd.DataFrame:
    """The columns that all components have."""
    active = parse_cells(
        column(table, "active"), lambda text: text.lower() not in ("false", "f", "0")
    )
    off = np.where(active.astype(bool), "", "not active").astype(object)
    off[flags(table, "under_construction")] = "under construction"
    return pd.DataFrame({"id": table["id"], "name": table["id"], "off": off}, table.index)


def _unbuilt(rows: pd.DataFrame, table: pd.DataFrame, rating: np.ndarray, key: str) -> pd.Series:
    """`off`, also for what has no rating yet. A model with no ratings at all says nothing."""
    none = (rating == 0) | np.isnan(rating) & flags(table, f"{key}_extendable")
    return rows["off"].mask(none & (rows["off"] == ""), "not built: their rating is zero")


def _branches(
    folder: _Folder, name: str, table: pd.DataFrame, courses: pd.DataFrame
) -> pd.DataFrame:
    rows = _rows(table)
    key = "p_nom" if name in ("links", "converters") else "s_nom"
    rating = folder.numbers(table, name, key)
    circuits = folder.numbers(table, name, "num_parallel", "circuits")
    typed = column(table, "type").notna().to_numpy() & (key == "s_nom")
    # A power flow needs no rating, so a zero counts only where the optimiser may raise it.
    rated = np.where(flags(table, f"{key}_extendable") | (key == "p_nom"), rating, 1)
    rated = np.where(circuits == 0, 0, np.where(typed, 1, rated))
    shapes = folder.shapes(table, name)
    own = courses[column(courses, "component").astype(str).str.lower() == _BRANCHES[name]]
    drawn = dict(zip(column(own, "idx"), folder.shapes(own, "shapes"), strict=True))
    if strays := set(drawn) - set(folder.table(name)["id"]) if drawn else None:
        names = comma_list(sorted(map(str, strays)), 5)
        warn(
            "import.unknown_shapes",
            f"{folder.path}: shapes.csv draws {name} that do not exist: {names}.",
            place=folder.path,
        )
    for row, label in enumerate(table["id"]):
        shapes[row] = shapes[row] or drawn.get(label)
    wet = folder.numbers(table, name, "underwater_fraction") > 0.5
    return rows.assign(
        **{"from": table["bus0"], "to": table["bus1"]},
        off=_unbuilt(rows, table, rated, key),
        element=_BRANCHES[name],
        tie=name in ("transformers", "converters"),
        cable=flags(table, "underground") | wet,
        circuits=np.clip(np.nan_to_num(circuits, nan=1), 1, 99).astype(int),
        length_km=folder.numbers(table, name, "length"),
        geometry=shapes,
    )


def _sources(folder: _Folder, name: str, table: pd.DataFrame) -> pd.DataFrame:
    rows = _rows(table)
    rating = folder.numbers(table, name, "p_nom", "capacity")
    fuel = as_text(column(table, "carrier" if "carrier" in table else "technology")).astype(object)
    shedding = fuel.fillna("").astype(str).str.contains(_SHEDDING) | (
        fuel.isna() & table["id"].astype(str).str.contains(_SHEDDING)
    )
    slack = column(table, "control").eq("Slack").to_numpy()
    off = _unbuilt(rows, table, np.where(slack, 1, rating), "p_nom")
    return rows.assign(
        off=off.mask(shedding, "means of shedding load"),
        bus=table["bus"],
        element=name,
        fuel=fuel,
        capacity_mw=rating,
    )


def _warn_of_one_way(folder: _Folder, links: pd.DataFrame) -> None:
    if "p_min_pu" not in links and "link_id" in links:
        return  # a list of lines, not of PyPSA's components, whose links are one-way by default
    pairs = set(zip(links["bus0"], links["bus1"], strict=True))
    paired = [(b, a) in pairs for a, b in zip(links["bus0"], links["bus1"], strict=True)]
    one_way = ~(folder.numbers(links, "links", "p_min_pu") < 0) & ~np.array(paired, bool)
    if one_way.any():
        warn(
            "import.one_way_links",
            f"{folder.path}: {one_way.sum():,} of the links carry power one way only, but count as "
            f"routes both ways: {comma_list(links['id'][one_way], 5)}. `topology.drop` leaves "
            "one out.",
            place=folder.path,
        )
