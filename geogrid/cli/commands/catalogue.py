"""`geogrid catalogue`: a background source from a catalogue of earthquakes."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer


def register(app: typer.Typer) -> None:
    app.command()(catalogue)


def catalogue(
    file: Annotated[Path, typer.Argument(help="Events: time, latitude, longitude, mag, magType.")],
    out: Annotated[Path, typer.Option(help="The folder for the results.")] = Path("background"),
    area: Annotated[
        Path | None, typer.Option(help="A polygon layer: the source's outline.")
    ] = None,
    bounds: Annotated[str | None, typer.Option(help="Or a box: west,south,east,north.")] = None,
    faults: Annotated[Path | None, typer.Option(help="Set aside events near these traces.")] = None,
    fault_km: Annotated[float, typer.Option(min=0, help="How near to a trace, in km.")] = 5,
    convert: Annotated[
        list[str] | None,
        typer.Option(help="A relation to Mw: ml=0.95,0.42 is 0.95 ML + 0.42. May be repeated."),
    ] = None,
    complete: Annotated[
        list[str] | None,
        typer.Option(
            help="Complete from this Mw, or from it since a year: 4.5=1995. May be repeated."
        ),
    ] = None,
    m_min: Annotated[float | None, typer.Option(help="The source's smallest magnitude.")] = None,
    m_max: Annotated[float | None, typer.Option(help="The source's largest magnitude.")] = None,
    max_depth_km: Annotated[float, typer.Option(help="Set aside deeper events.")] = 50,
    decluster: Annotated[bool, typer.Option(help="Remove foreshocks and aftershocks.")] = True,
    column: Annotated[
        list[str] | None,
        typer.Option(help="The file's name for a column: mag=Size. May be repeated."),
    ] = None,
) -> None:
    """Fit a background rate and b-value to past earthquakes."""
    from geogrid.cli.options import pairs
    from geogrid.cli.terminal import console, print_table, print_warnings
    from geogrid.diagnostics import collect_diagnostics
    from geogrid.hazard.seismic.background import fit_background
    from geogrid.hazard.seismic.catalogue import Relation
    from geogrid.report.background import describe_fit, write_background
    from geogrid.report.folder import staged

    relations = {}
    for scale, terms in pairs(convert).items():
        slope, intercept = _numbers(terms, 2, "--convert", "ml=0.95,0.42")
        if slope <= 0:
            raise typer.BadParameter("the slope must be above 0", param_hint="--convert")
        relations[scale] = Relation(slope, intercept)
    example = 1, "--complete", "4.5=1995"
    since = {
        _numbers(size, *example)[0]: _numbers(year, *example)[0] if year else None
        for size, _, year in (option.partition("=") for option in complete or [])
    }
    with collect_diagnostics() as diagnostics:
        found = fit_background(
            file,
            outline=_outline(area, bounds),
            faults=faults,
            fault_km=fault_km,
            relations=relations,
            complete=since,
            m_min=m_min,
            m_max=m_max,
            max_depth_km=max_depth_km,
            decluster=decluster,
            columns=pairs(column),
        )
    with staged(out, command="catalogue") as folder:
        write_background(found, diagnostics, folder)
    lines = [describe_fit(found), *diagnostics.assumptions]
    print_table(
        ["events", "status"], [(n, s) for s, n in found.events.status.value_counts().items()]
    )
    console().print("\n".join([*lines, f"The source is in {out / 'areas.geojson'}."]))
    print_warnings(diagnostics.warnings)


def _numbers(text: str, count: int, option: str, example: str) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) != count or not all(map(math.isfinite, values)):
        raise typer.BadParameter(f"cannot read {text!r}. Write it as {example}", param_hint=option)
    return values


def _outline(area: Path | None, bounds: str | None) -> Any:
    import shapely

    from geogrid.hazard.seismic.background import read_outline

    if area is not None and bounds is not None:
        raise typer.BadParameter("give --area or --bounds, not both")
    if bounds is not None:
        west, south, east, north = _numbers(bounds, 4, "--bounds", "25.9,38.7,31.9,42.1")
        if west >= east or south >= north:
            raise typer.BadParameter("the order is west,south,east,north", param_hint="--bounds")
        return shapely.box(west, south, east, north)
    return None if area is None else read_outline(area)
