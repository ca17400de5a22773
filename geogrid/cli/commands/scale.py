"""`geogrid scale`: estimate the scale of fluctuation from stations or a raster."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option


def register(app: typer.Typer) -> None:
    app.command()(scale)


def scale(
    file: Annotated[Path, Argument(help="Stations (a table or a layer of points), or a raster.")],
    column: Annotated[str | None, Option(help="The column that holds the values.")] = None,
    event: Annotated[str | None, Option(help="The column that names each row's event.")] = None,
    model: Annotated[
        str, Option(help="exponential, gaussian, second_order or spherical; or all, to compare.")
    ] = "exponential",
    log: Annotated[bool, Option("--log", help="Take the logarithm of the values.")] = False,
    trend: Annotated[bool, Option("--trend", help="Remove a plane from each event.")] = False,
    nugget: Annotated[bool, Option(help="Allow variance that is never correlated.")] = True,
    max_sites: Annotated[
        int, Option(min=20, max=5000, help="Thin a larger event to so many sites.")
    ] = 600,
    layer: Annotated[str | None, Option(help="The layer or sheet, if there are several.")] = None,
    where: Annotated[str | None, Option(help="An SQL condition on the rows.")] = None,
    crs: Annotated[str | None, Option(help="The CRS, if the file has none.")] = None,
    band: Annotated[int | None, Option(min=1, help="The raster's band.")] = None,
    variable: Annotated[str | None, Option(help="The variable of a NetCDF file.")] = None,
    nodata: Annotated[float | None, Option(help="The value that marks a gap.")] = None,
    out: Annotated[Path | None, Option(help="A folder for the table and the variogram.")] = None,
) -> None:
    """Estimate the scale of fluctuation from observations.

    Give the scatter about a model, such as residuals of ln PGA, and not a hazard map.
    """
    from geogrid.cli.terminal import console, print_table, print_warnings
    from geogrid.diagnostics import collect_diagnostics
    from geogrid.errors import InputError
    from geogrid.field.scale_estimation import ScaleEstimate, read_field_values
    from geogrid.gis.spec import MapSource
    from geogrid.report.scale import study_advice, summary_table, write_scale

    source = MapSource.model_construct(
        path=file,
        column=column,
        layer=layer,
        where=where,
        crs=crs,
        band=band,
        variable=variable,
        nodata=nodata,
    )
    with collect_diagnostics() as diagnostics:
        try:
            sample = read_field_values(source, event=event)
            estimate = ScaleEstimate.fit(
                sample, model, log=log, trend=trend, nugget=nugget, max_sites=max_sites
            )
        except InputError as error:
            error.file = error.file or file
            raise
    print_warnings(diagnostics.warnings)
    if out is not None:
        write_scale(estimate, out)
    print_table(*summary_table(estimate))
    if advice := study_advice(estimate):
        console().print(advice)
    if out is not None:
        console().print(f"Written to {out}")
