"""The files of `geogrid hazard`."""

import json
import re
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from geogrid.diagnostics import Diagnostics, assume, collect_diagnostics
from geogrid.errors import InputError
from geogrid.gis.rasters import write_geotiff
from geogrid.gis.vectors import read_layer
from geogrid.hazard.seismic.seismicity import read_seismicity
from geogrid.hazard.seismic.site_hazard import SiteHazard, hazard_maps, padded_bounds, site_hazard
from geogrid.hazard.seismic.spec import EarthquakeSpec
from geogrid.report.csv import write_csv
from geogrid.report.folder import check_folder, staged
from geogrid.report.narrative.hazard import hazard_curve_chart
from geogrid.study.load import load_study
from geogrid.study.spec import Study

_SHOWN = 12


class Summary(NamedTuple):
    """What the terminal shows: the most shaken sites, in text, and the diagnostics."""

    table: pd.DataFrame
    diagnostics: Diagnostics


def write_hazard(
    path: Path,
    out: Path,
    *,
    sites: Path | None = None,
    levels: list[float] | None = None,
    name: str | None = None,
    maps: bool = True,
    cell_km: float | None = None,
) -> Summary:
    """Write curves, PGAs, contributions and maps, at a study's assets or at other sites."""
    check_folder(out)
    with collect_diagnostics() as diagnostics, staged(out, command="hazard") as folder:
        study = load_study(path)
        for text in study.assumptions:
            assume("study.assumption", text)
        spec = _choose(study, name, path)
        assert spec.seismic is not None
        places = _assets(study, path) if sites is None else _read_sites(sites)
        seismicity = read_seismicity(spec.seismic)
        rated = bool(seismicity.model.sources or spec.seismic.periods or levels)
        found = site_hazard(seismicity, places, spec.outside, curves=rated)
        stations = places["kind"] == "substation" if sites is None else np.zeros(0, bool)
        main = found.take(np.flatnonzero(stations)) if stations.any() else found

        tables = {"pga": found.pga_table(), "sources": seismicity.layer}
        if rated:
            tables["curves"] = found.curve_table(None if levels is None else np.array(levels))
            hazard_curve_chart(main.typical_curves()).save(folder / "curves.png")
        if spec.seismic.periods:
            tables["contributions"] = main.contributions()
        for stem, table in tables.items():
            write_csv(table, folder / f"{stem}.csv")
        rasters = hazard_maps(seismicity, padded_bounds(places), cell_km=cell_km) if maps else {}
        for number, (case, raster) in enumerate(rasters.items()):
            file = folder / ("pga_" + re.sub(r"[^\w.-]", "_", case)[:80] + ".tif")
            write_geotiff(
                file.with_stem(f"{file.stem}_{number}") if file.exists() else file, raster
            )
        said = {"warnings": diagnostics.warnings, "assumptions": diagnostics.assumptions}
        record = json.dumps({"name": study.name, **said}, indent=1, ensure_ascii=False)
        (folder / "hazard.json").write_text(record, encoding="utf-8")
    return Summary(_summarise(main, tables), diagnostics)


def _choose(study: Study, name: str | None, path: Path) -> EarthquakeSpec:
    specs = [s for s in study.hazard if isinstance(s, EarthquakeSpec) and s.seismic is not None]
    if not specs:
        remedy = "Add a [hazard.seismic] table, as in the Bursa example's faults.toml."
        raise InputError("no hazard comes from faults or areas", file=path, remedy=remedy)
    chosen = [spec for spec in specs if name in (None, spec.name)]
    if len(chosen) != 1:
        names = ", ".join(spec.name for spec in specs)
        raise InputError(f"the seismic hazards are {names}", file=path, remedy="Pick one: --name.")
    return chosen[0]


def _assets(study: Study, path: Path) -> gpd.GeoDataFrame:
    from geogrid.grid.layers import grid_from_spec

    if study.layers is None:
        raise InputError("there are no sites", file=path, remedy="Give --sites, or add [layers].")
    return grid_from_spec(study.layers, study.topology).assets


def _read_sites(path: Path) -> gpd.GeoDataFrame:
    places = read_layer(path)
    places.geometry = places.geometry.representative_point()
    numbers = pd.Series(places.index + 1).astype(str)
    places["id"] = places["id"].fillna(numbers) if "id" in places else numbers
    if places["id"].duplicated().any():
        twice = places["id"][places["id"].duplicated()].iloc[0]
        raise InputError(f"the id {twice!r} is used twice", file=path, remedy="Give each its own.")
    return places


def _summarise(main: SiteHazard, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    ids, cases = main.places["id"].to_numpy(), tables["pga"]["case"].unique()
    pga = tables["pga"].pivot(index="site", columns="case", values="pga_g").loc[ids, cases]
    rows = np.argsort(-pga[cases[0]].to_numpy(), kind="stable")[:_SHOWN]
    table = pga.iloc[rows].map("{:.3f}".format).add_prefix("PGA (g), ")
    table.insert(0, "site", main.names[rows])
    if "contributions" in tables:
        top = tables["contributions"].drop_duplicates("site").set_index("site")
        text = [
            f"{row.source_name}, {row.share:.0%} at {row.case} years" for row in top.itertuples()
        ]
        table["largest source"] = pd.Series(text, top.index, object).reindex(table.index).fillna("")
    return table
