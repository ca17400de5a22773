"""run.json: what was run, on what, and what it warned of."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geogrid import __version__
from geogrid.columns import Column, declared_column
from geogrid.errors import InputError
from geogrid.report.data import ResultData

FORMAT = 1
FILE = "run.json"
GEOPACKAGE = "results.gpkg"
_KINDS = {"b": "boolean", "i": "integer", "u": "integer", "f": "number"}


def make_record(
    results: ResultData, answer: list[str], rasters: dict[tuple[str, str], str]
) -> dict[str, Any]:
    """The content of run.json. `rasters` gives each hazard map's file, by case and hazard."""
    return {
        "format": FORMAT,
        "version": __version__,
        "name": results.name,
        "answer": answer,
        "findings": {topic: texts for topic, texts in results.findings.items() if texts},
        "warnings": results.warnings,
        "assumptions": results.assumptions,
        "diagnostics": [asdict(each) for each in results.diagnostics],
        **results.record,
        "measures": {hazard: asdict(measure) for hazard, measure in results.measures.items()},
        "rasters": [{"case": c, "hazard": h, "file": file} for (c, h), file in rasters.items()],
        "captions": results.captions,
        "tables": {name: _layout(name, table) for name, table in results.tables.items()},
    }


def write_record(record: dict[str, Any], path: Path) -> None:
    """Write a record as strict JSON: a number that is not finite becomes null."""
    text = json.dumps(_plain(record), indent=1, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def read_record(folder: Path) -> dict[str, Any]:
    """The run.json in a folder, refused unless this version of geogrid understands it."""
    path = folder / FILE
    try:
        record = json.loads(path.read_text(encoding="utf-8-sig"))
        found = record["format"]
    except OSError as error:
        raise InputError(
            f"no results can be read here ({FILE}: {error.strerror})",
            file=folder,
            remedy="Name a folder that `geogrid run` wrote.",
        ) from error
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(
            "this is not the record of a geogrid run", file=path, remedy="Run the study again."
        ) from error
    if found != FORMAT:
        raise InputError(
            f"these results have format {found!r}, and this geogrid reads format {FORMAT}",
            file=path,
            remedy="Upgrade geogrid, or run the study again.",
        )
    return record


def _layout(name: str, table: pd.DataFrame) -> dict[str, Any]:
    columns = {
        str(column): _column_type(values, declared_column(name, str(column)))
        for column, values in table.items()
        if values.dtype.name != "geometry"
    }
    return {"rows": len(table), "columns": columns}


def _column_type(values: pd.Series, declared: Column | None) -> str:
    """The type of the values or, if there are none, the declared one."""
    if declared and values.isna().all():
        return declared.type
    return _KINDS.get(values.dtype.kind, "text")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
