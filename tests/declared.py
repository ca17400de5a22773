"""Checks of tables and CSV files against the declarations of their columns."""

from pathlib import Path

import pandas as pd

from geogrid.columns import declared_column

DTYPE_KINDS = {"text": "O", "number": "fi", "integer": "iu", "boolean": "b"}


def mismatches(tables):
    """The columns that are not declared, or whose values have another type."""
    return [
        f"{table}.{name}"
        for table, frame in tables.items()
        for name, values in frame.drop(columns="geometry", errors="ignore").items()
        if not (column := declared_column(table, name))
        or (values.notna().any() and values.dtype.kind not in DTYPE_KINDS[column.type])
    ]


def undeclared_in(folder, **declared_as):
    """The undeclared columns of a folder's CSV files. Keywords give a file's table by its stem."""
    files = sorted(Path(folder).glob("*.csv"))
    assert files, f"{folder} holds no CSV file"
    return [
        f"{file.stem}.{name}"
        for file in files
        for name in pd.read_csv(file, encoding="utf-8-sig", nrows=0).columns
        if not declared_column(declared_as.get(file.stem, file.stem), name)
    ]
