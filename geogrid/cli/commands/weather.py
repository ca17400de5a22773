"""`geogrid weather`: station records to return levels, ice and a study's wind."""

from pathlib import Path
from typing import Annotated, Any

import typer

_READING, _PLACING = "Reading the records", "Spreading the stations"


def _reading(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=_READING)


def register(app: typer.Typer) -> None:
    app.command()(weather)


def weather(
    records: Annotated[list[Path], typer.Argument(help="Hourly or daily series: CSV or Excel.")],
    out: Annotated[Path, typer.Option(help="The folder for the results.")],
    averaging_s: Annotated[
        float,
        typer.Option(help="The wind's averaging time, s: 3 for gusts, 600 for 10-minute means."),
    ],
    height_m: Annotated[float, typer.Option(help="The anemometers' height, m.")] = 10,
    distribution: Annotated[
        str, typer.Option(help="For the study: gumbel, weibull, gamma, lognormal, or best by AIC.")
    ] = "gumbel",
    return_periods: Annotated[str, typer.Option(help="In years.")] = "50,100,500",
    first_month: Annotated[
        int, typer.Option(min=1, max=12, help="Starts each year; 7 keeps northern winters whole.")
    ] = 1,
    check: Annotated[
        bool, typer.Option("--check", help="Fit nothing: only problems, maxima, ice and the rose.")
    ] = False,
    column: Annotated[
        list[str] | None,
        _reading(
            "The header of station, time, date, wind, gust, direction, temperature, dew_point, "
            "humidity or precipitation, where it is not found by itself.",
            "wind=HEADER",
        ),
    ] = None,
    unit: Annotated[
        list[str] | None,
        _reading("As in wind=mph, temperature=F or precipitation=in.", "wind=UNIT"),
    ] = None,
    dates: Annotated[str | None, _reading("dmy, mdy, ymd, or a format such as %d%m%Y.")] = None,
    missing: Annotated[list[str] | None, _reading("A mark for a missing value.")] = None,
    encoding: Annotated[str | None, _reading("Such as cp1254, for text not in UTF-8.")] = None,
    decimal_comma: Annotated[bool, _reading("Read 1,234 as a decimal.")] = False,
    sheet: Annotated[str | None, _reading("The sheet of a workbook.")] = None,
    only: Annotated[list[str] | None, _reading("Use only this station.", "STATION")] = None,
    fill: Annotated[
        list[str] | None, _reading("Fill a station's gaps from another.", "STATION=NEIGHBOUR")
    ] = None,
    stations: Annotated[
        Path | None,
        typer.Option(
            help="Points with `station` and, if it varies, `height_m`: spread by distance.",
            rich_help_panel=_PLACING,
        ),
    ] = None,
    reach_km: Annotated[
        float,
        typer.Option(min=1, max=2000, help="How far a station counts.", rich_help_panel=_PLACING),
    ] = 100,
    zones: Annotated[
        Path | None,
        typer.Option(help="Polygons, each with its `station`.", rich_help_panel=_PLACING),
    ] = None,
) -> None:
    """Fit a study's wind and ice to weather records."""
    from geogrid.cli.options import pairs
    from geogrid.cli.terminal import console, print_table, print_warnings
    from geogrid.diagnostics import collect_diagnostics
    from geogrid.fragility.wind_basis import WindBasis
    from geogrid.hazard.wind.stations.records import Layout
    from geogrid.hazard.wind.stations.wind_climate import WeatherOptions, fit_climate, read_stations
    from geogrid.report.folder import staged
    from geogrid.report.weather import station_summary, write_weather

    try:
        periods = [float(years) for years in return_periods.split(",")]
    except ValueError:
        raise typer.BadParameter(f"{return_periods!r} is not a list such as 50,100,500.") from None
    layout = Layout(
        columns=pairs(column),
        units=pairs(unit),
        dates=dates,
        missing=tuple(missing or ()),
        encoding=encoding,
        decimal="," if decimal_comma else None,
        sheet=sheet,
    )
    options = WeatherOptions(
        records,
        WindBasis(averaging_s, height_m),
        layout,
        only=only or (),
        fill=[_neighbours(text) for text in fill or ()],
        stations=stations,
        zones=zones,
        reach_km=reach_km,
        distribution=distribution,
        return_periods=periods,
        first_month=first_month,
    )
    with collect_diagnostics() as diagnostics, staged(out, command="weather") as folder:
        checked = read_stations(options)
        climate = None if check else fit_climate(checked, options)
        write_weather(checked, climate, diagnostics, folder)
    summary = station_summary(checked, climate)
    print_warnings(diagnostics.warnings)
    header = [name.replace("_", " ") for name in summary.columns]
    print_table(
        header, summary.astype(object).fillna("").to_numpy().tolist(), "Winds in m/s at 10 m"
    )
    for text in (*diagnostics.assumptions, f"Written to {out}."):
        console().print(text)
    if climate and climate.maps is not None:
        keys = f'intensity = "wind_speed"\nweather = "{(out / "wind.toml").as_posix()}"'
        console().print(f"In a study's [[hazard]], write:\n{keys}")


def _neighbours(text: str) -> tuple[str, str]:
    station, _, neighbour = (part.strip() for part in text.partition("="))
    if not (station and neighbour):
        raise typer.BadParameter(f"--fill {text} is not of the form STATION=NEIGHBOUR.")
    return station, neighbour
