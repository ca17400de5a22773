"""From station records to the files that a study's wind hazard reads."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from geogrid._util.words import comma_list
from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.fragility.wind_basis import WindBasis
from geogrid.gis.columns import find_column, numbers
from geogrid.gis.rasters import write_geotiff
from geogrid.gis.vectors import read_layer
from geogrid.hazard.wind.extremes import FAMILIES
from geogrid.hazard.wind.rose import direction_name
from geogrid.hazard.wind.stations.climatology import Survey, make_stations, mean_rose
from geogrid.hazard.wind.stations.interpolation import by_distance
from geogrid.hazard.wind.stations.records import BASE_UNITS, Layout, read_records
from geogrid.hazard.wind.stations.station import Station
from geogrid.plotting.canvas import save_figure
from geogrid.report.charts.weather import draw_station
from geogrid.report.csv import write_csv


@dataclass(frozen=True)
class Request:
    """The options of `geogrid weather`."""

    files: Sequence[Path]
    basis: WindBasis
    layout: Layout = field(default_factory=Layout)
    only: Sequence[str] = ()
    fill: Sequence[tuple[str, str]] = ()
    stations: Path | None = None
    zones: Path | None = None
    reach_km: float = 100.0
    distribution: str = "gumbel"
    return_periods: Sequence[float] = (50, 100, 500)
    first_month: int = 1
    check: bool = False


def write_weather(request: Request, folder: Path) -> pd.DataFrame:
    """Write the tables, pictures, maps and `wind.toml` into a folder; return a row per station."""
    if request.distribution not in (*FAMILIES, "best"):
        raise InputError(
            f"unknown distribution {request.distribution!r}",
            remedy=f"Use {', '.join(FAMILIES)} or best.",
        )
    places = _read_places(request.stations, "id") if request.stations else None
    heights = {}
    if request.stations and places is not None and "height_m" in places:
        given = numbers(places, "height_m", file=request.stations)
        heights = pd.Series(given, places["station"]).dropna().to_dict()
    stations = make_stations(_read(request), request.basis, heights, request.fill)
    if unknown := set(request.only) - set(stations):
        raise InputError(
            f"there is no station {comma_list(sorted(unknown))}",
            remedy=f"The stations are: {comma_list(stations)}.",
        )
    stations = {name: one for name, one in stations.items() if name in (request.only or stations)}
    years = {name: station.years(request.first_month) for name, station in stations.items()}
    summary = _write_checks(stations, years, folder)
    if request.check:
        _write_pictures(stations, None, "", 0, folder)
        return summary

    survey = Survey.of(years)
    family, periods = survey.choose(request.distribution), sorted(set(request.return_periods))
    quality, levels = survey.quality(), survey.return_levels(periods)
    write_csv(quality, folder / "fits.csv")
    write_csv(levels, folder / "return_levels.csv")
    _write_pictures(stations, survey, family, periods[-1], folder)

    chosen = levels[levels["distribution"] == family]
    values = chosen.pivot(index="station", columns="return_period_yr", values="wind_m_s")
    values.columns = [f"wind_{years:g}".replace(".", "_") for years in periods]
    summary = summary.join(values.round(1), on="station")
    moments = quality[quality["distribution"] == family].set_index("station")[["mean", "std"]]
    values = values.join(moments.add_prefix("wind_"))
    icing = survey.icing()
    values = values.join(icing[1]) if icing else values
    if maps := _write_maps(values, request, places, folder):
        used = [stations[name] for name in values.index]
        text = _wind_toml(maps, used, family, periods, icing[0] if icing else None)
        (folder / "wind.toml").write_text(text, encoding="utf-8")
    return summary


def _read(request: Request) -> pd.DataFrame:
    parts = [read_records(path, request.layout) for path in request.files]
    for path, part in zip(request.files, parts, strict=True):
        columns, units = part.attrs["columns"], part.attrs["units"]
        used = [
            f"{name} from {header!r}" + (f" ({units[name]})" if name in units else "")
            for name, header in columns.items()
            if name in part
        ]
        assume("weather.files_read", f"Read {', '.join(used)}.")
        if bare := [name for name in BASE_UNITS if name in columns and name not in units]:
            warn(
                "weather.unit_missing",
                f"{path.name}: {comma_list(bare)} have no unit, and are not used. Give it with "
                "--unit.",
            )
        part.attrs = {}
    return pd.concat(parts, ignore_index=True)


def _read_places(path: Path, other: str | None = None) -> gpd.GeoDataFrame:
    """A layer with a `station` column, for which the column `other` may stand in."""
    layer = read_layer(path, text=("id", "station"))
    column = other if other in layer and "station" not in layer else "station"
    return layer.assign(station=layer[find_column(layer, column or "", file=path)])


def _write_checks(
    stations: dict[str, Station], years: dict[str, pd.DataFrame], folder: Path
) -> pd.DataFrame:
    def stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(tables, names=["station"]).reset_index(level=0)

    problems = pd.concat(station.problems for station in stations.values())
    write_csv(problems.astype({"start": str, "end": str}), folder / "problems.csv")
    write_csv(stacked(years), folder / "maxima.csv")
    storms = {name: t for name, one in stations.items() if (t := one.ice_storms()) is not None}
    if storms:
        write_csv(stacked(storms).astype({"start": str, "end": str}), folder / "ice_storms.csv")
    directions = np.arange(16) * 22.5
    roses = {
        name: pd.DataFrame({"direction_deg": directions, "share": rose}).assign(
            sector=list(map(direction_name, directions)), share_strong=one.rose(strong=True)
        )
        for name, one in stations.items()
        if (rose := one.rose()) is not None
    }
    if roses:
        write_csv(stacked(roses), folder / "rose.csv")
    return pd.DataFrame(
        {
            "station": name,
            "from": f"{one.series.index[0]:%Y-%m-%d}",
            "to": f"{one.series.index[-1]:%Y-%m-%d}",
            "complete_years": years[name]["complete"].sum(),
            "missing": f"{one.series['wind'].isna().mean():.1%}",
            "strongest": round(one.series["wind"].max(), 1),
        }
        for name, one in stations.items()
    )


def _write_pictures(
    stations: dict[str, Station], survey: Survey | None, family: str, longest: float, folder: Path
) -> None:
    for number, (name, station) in enumerate(stations.items(), 1):
        fits, levels = survey.fits.get(name, {}) if survey else {}, None
        if survey and fits:
            alone = Survey({}, {name: fits})
            levels = alone.return_levels(np.geomspace(1.05, longest, 30).tolist())
        if figure := draw_station(station, fits, levels, family):
            stem = re.sub(r"[^\w-]+", "_", name)[:40]
            save_figure(figure, folder / "figures" / f"{number}-{stem}.png")


def _write_maps(
    values: pd.DataFrame, request: Request, places: gpd.GeoDataFrame | None, folder: Path
) -> dict[str, str] | None:
    """Spread each column of the stations' values, and give its map in TOML."""
    if request.zones:
        zones = _read_places(request.zones)[["station", "geometry"]]
        if unknown := set(zones["station"].fillna("(blank)")) - set(values.index):
            raise InputError(
                f"the zones name {comma_list(sorted(unknown))}, for which there is no fit",
                file=request.zones,
                remedy=f"Use {comma_list(values.index)}, or give it a neighbour with --fill.",
            )
        zones.join(values, on="station").to_file(folder / "zones.gpkg", layer="zones")
        return {name: f'{{ path = "zones.gpkg", column = "{name}" }}' for name in values}
    if places is not None:
        counts = places["station"].value_counts().reindex(values.index, fill_value=0)
        if len(wrong := counts[counts != 1]):
            raise InputError(
                f"station {wrong.index[0]} is listed {wrong.iloc[0]} times",
                file=request.stations,
                remedy="List each station once, under the name that it has in the records.",
            )
        points = places.set_index("station").geometry[values.index].representative_point()
        rasters = by_distance(points.x.to_numpy(), points.y.to_numpy(), values, request.reach_km)
        for name, raster in rasters.items():
            write_geotiff(folder / f"{name}.tif", raster, unit="mm" if "ice" in name else "m/s")
        return {name: f'{{ path = "{name}.tif" }}' for name in values}
    if len(values) == 1:
        return {str(name): f"{value:.5g}" for name, value in values.iloc[0].items()}
    warn(
        "weather.no_positions",
        "No wind.toml is written, since the stations have no places. Give --stations or --zones, "
        "or choose one station with --only.",
    )
    return None


def _wind_toml(
    maps: dict[str, str],
    stations: list[Station],
    family: str,
    periods: list[float],
    icy: float | None,
) -> str:
    lines = [
        '# Written by `geogrid weather`. A [[hazard]] takes these keys with weather = "PATH".',
        'intensity = "wind_speed"',
        'unit = "m/s"',
        f"averaging_s = {stations[0].basis.averaging_s:g}",
        "height_m = 10",
        *(
            f'demand."{years:g}" = {map_}'
            for years, map_ in zip(periods, maps.values(), strict=False)
        ),
    ]
    lines += [
        "\n[[climate]]",
        'name = "wind"',
        "periods_per_year = 1",
        f'distribution = "{family}"',
        f"mean = {maps['wind_mean']}",
        f"std = {maps['wind_std']}",
    ]
    if (rose := mean_rose(stations)) is not None:
        lines.append(f"rose = {rose.round(4).tolist()}")
    if icy is not None:
        lines += [
            "\n[[climate]]",
            'name = "winter storm"',
            f"periods_per_year = {icy:.4g}  # the share of the years that have ice",
            f"mean = {maps['icy_mean']}",
            f"std = {maps['icy_std']}",
            f"rose = {[1] * 8}",
            f"ice.mean_mm = {maps['ice_mean']}",
            f"ice.std_mm = {maps['ice_std']}",
        ]
    return "\n".join(lines) + "\n"
