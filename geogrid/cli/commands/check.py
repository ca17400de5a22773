"""`geogrid check`."""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    out: Annotated[
        Path | None,
        typer.Option(help="The folder for the map and lists.  [default: check, beside the study]"),
    ] = None,
    show: Annotated[
        int, typer.Option(min=0, help="How many problems of each kind to print in full.")
    ] = 3,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
) -> None:
    """List and map a study's problems, without running it."""
    from geogrid.cli.check_summary import print_check_summary
    from geogrid.report.folder import staged
    from geogrid.report.grid_check import write_grid_check
    from geogrid.study.check import check_study

    checked = check_study(study)
    warnings = print_check_summary(checked, show)
    if checked.grid:
        out = out or study.parent / "check"
        with staged(out, command="check") as folder:
            write_grid_check(checked.grid, checked.name, folder)
        typer.echo(f"Open {out / 'map.png'}. Beside it, problems.csv and grid.gpkg list them all.")
    if checked.errors or (strict and warnings):
        raise typer.Exit(1)
