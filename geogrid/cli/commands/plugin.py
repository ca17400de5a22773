"""`geogrid plugin`."""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(plugin)
    app.command(hidden=True)(plugin_study)


def plugin(
    file: Annotated[Path, typer.Argument(help="The zip to write.")] = Path("geogrid_qgis.zip"),
) -> None:
    """Write the QGIS plugin, as a zip to install."""
    from geogrid.report.qgis.plugin_zip import write_plugin

    write_plugin(file)
    typer.echo(f"Wrote {file}.")
    typer.echo("In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")
    typer.echo("geogrid then appears in the Processing toolbox.")


def plugin_study(form: Path, study: Path) -> None:
    """For the plugin's own use: write the JSON of its form as a new study file."""
    import json

    from geogrid._util.toml import document
    from geogrid.errors import InputError

    try:
        text = document(dict(json.loads(form.read_bytes())))
    except (TypeError, ValueError) as error:
        remedy = "Write the plugin again with `geogrid plugin`, and install that."
        raise InputError(
            f"this is not the plugin's form ({error})", file=form, remedy=remedy
        ) from error
    with study.open("x", encoding="utf-8") as file:
        file.write(text)
