"""Tables as CSV files that scripts and spreadsheets both read rightly."""

import codecs
import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

# What a spreadsheet would evaluate (CWE-1236). A plain signed number, such as the id -42, is safe.
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NUMBER = r"^[+\-]?(\d+\.?\d*|\.\d+)$"
_NEEDS_QUOTES = r'[",\r\n]'
_TYPES = {"text": pa.string(), "number": pa.float64(), "integer": pa.int64(), "boolean": pa.bool_()}


def write_csv(frame: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write a table without its index or geometry.

    The file is UTF-8 with a byte-order mark, without which Excel garbles non-Latin names. Numbers
    keep every digit, and unknown values are blank. Text that a spreadsheet would run as a formula
    gets a leading apostrophe.
    """
    columns = {
        str(name): to_arrow(values)
        for name, values in frame.items()
        if values.dtype.name != "geometry"
    }
    quoted = False
    for name, column in columns.items():
        if pa.types.is_dictionary(column.type):
            words, quote = _defuse(column.dictionary)
            columns[name] = words.take(column.indices)
        else:
            columns[name], quote = _defuse(column)
        quoted |= quote
    names, _ = _defuse(pa.array(list(columns), pa.string()))
    header = ",".join(_quote(name) for name in names.to_pylist())
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="needed" if quoted else "none", batch_size=16384
    )
    with Path(path).open("wb") as file:
        file.write(codecs.BOM_UTF8 + header.encode("utf-8") + b"\n")
        pyarrow.csv.write_csv(pa.table(columns), file, options)


def read_csv(path: str | PathLike[str], columns: Mapping[str, str]) -> pd.DataFrame:
    """Read what `write_csv` wrote, given each column's kind: text, number, integer or boolean."""
    options = pyarrow.csv.ConvertOptions(
        column_types={name: _TYPES[kind] for name, kind in columns.items()},
        include_columns=list(columns),
        null_values=[""],
        strings_can_be_null=True,
    )
    with Path(path).open("rb") as file:
        table = pyarrow.csv.read_csv(
            file,
            parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
            convert_options=options,
        )
    for number, column in enumerate(table.columns):
        if pa.types.is_string(column.type):
            plain = pc.replace_substring_regex(column, f"^'{_FORMULA[1:]}", r"\1")
            table = table.set_column(number, table.column_names[number], plain)
    return table.to_pandas()


def to_arrow(values: pd.Series) -> pa.Array:
    """A column as one flat Arrow array: NaN is null, and lists and mixed values become text."""
    try:
        column = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        column = None
    if column is not None and pa.types.is_null(column.type):
        return pa.nulls(len(column), pa.string())
    if column is None or pa.types.is_nested(column.type):
        return pa.array([_as_text(value) for value in values], pa.string())
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def _as_text(value: object) -> str | None:
    if isinstance(value, list | tuple | np.ndarray):
        return ";".join(map(str, value))
    return None if pd.isna(value) else str(value)


def _defuse(column: pa.Array) -> tuple[pa.Array, bool]:
    """The column with its formulas made text, and whether any value needs quotes."""
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return column, False
    formula = pc.match_substring_regex(column, _FORMULA)
    if pc.any(formula).as_py():
        formula = pc.and_not(formula, pc.match_substring_regex(column, _NUMBER))
        marked = pc.utf8_replace_slice(column, 0, 0, "'")
        column = pc.if_else(formula, marked, column)
    return column, bool(pc.any(pc.match_substring_regex(column, _NEEDS_QUOTES)).as_py())


def _quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if re.search(_NEEDS_QUOTES, text) else text
