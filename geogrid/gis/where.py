"""Choosing rows with an SQL condition, evaluated by SQLite on a throwaway table."""

import re
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd

from geogrid._util.words import comma_list
from geogrid.diagnostics import warn
from geogrid.errors import InputError
from geogrid.gis.columns import as_text, find_column, tidy_name
from geogrid.gis.files import FilePath

_TOKEN = re.compile(
    r"""(?P<text>'(?:[^']|'')*')|"(?P<quoted>(?:[^"]|"")*)"|`(?P<ticked>[^`]*)`"""
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?!\w))|(?P<call>\w+(?=\s*\())|(?P<word>\w+)"
    r"|(?<!\*)/(?!\*)"
)
_KEYWORDS = {"and", "or", "not", "in", "is", "null", "like", "between", "as", "case", "when"}
_KEYWORDS |= {"then", "else", "end", "true", "false", "escape", "glob", "real", "integer"}
_ALLOWED = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION}


def select(frame: pd.DataFrame, where: str | None, *, file: FilePath | None) -> pd.DataFrame:
    """The rows for which the condition is true. To select none is an error."""
    if where is None or not where.strip():
        return frame
    condition, used = _translate(where, frame, file)
    with closing(sqlite3.connect(":memory:")) as database:
        # NUMERIC makes `voltage > 100000` compare numbers where the file holds them as text;
        # the copy in t0, t1, ... serves comparisons with text, so that '007' is not '7'.
        fields = "".join(f", n{i} NUMERIC, t{i} TEXT" for i in range(len(used)))
        database.execute(f"CREATE TABLE layer (position INTEGER{fields})")
        cells = [cells for column in used for cells in [_cells(frame[column])] * 2]
        database.executemany(
            f"INSERT INTO layer VALUES (?{', ?' * len(cells)})",
            zip(range(len(frame)), *cells, strict=True),
        )
        database.set_authorizer(
            lambda action, *_: sqlite3.SQLITE_OK if action in _ALLOWED else sqlite3.SQLITE_DENY
        )
        try:
            rows = database.execute(f"SELECT position FROM layer WHERE ({condition}\n)").fetchall()
        except (sqlite3.Error, ValueError) as error:
            cause = re.sub(r"\b[nt](\d+)\b", lambda m: _name(m, used), str(error))
            raise InputError(
                f"where = {where!r} is not a valid condition ({cause})",
                file=file,
                remedy="Write it as in QGIS: beds > 50 AND \"Site type\" <> 'TEE'. "
                f"The columns are: {comma_list(c for c in frame.columns if c != 'geometry')}.",
            ) from None
        keep = np.zeros(len(frame), bool)
        keep[[row[0] for row in rows if isinstance(row[0], int) and 0 <= row[0] < len(keep)]] = True
        _warn_of_surprises(database, condition, used, where, file)
    if len(frame) and not keep.any():
        seen = "; ".join(f"{c} holds {comma_list(frame[c].dropna().unique(), 8)}" for c in used)
        raise InputError(
            f"where = {where!r} selects none of the {len(frame):,} rows",
            file=file,
            remedy=f"Check the condition: {seen}." if seen else "Check the condition.",
        )
    return frame[keep]


def _name(match: re.Match[str], used: list[str]) -> str:
    return used[int(match[1])] if int(match[1]) < len(used) else match[0]


def _translate(where: str, frame: pd.DataFrame, file: FilePath | None) -> tuple[str, list[str]]:
    """The condition in the throwaway table's own column names, and the columns that it uses."""
    used: list[str] = []
    known = {tidy_name(column) for column in frame.columns} - {"geometry"}

    def replace(token: re.Match[str]) -> str:
        word = token["word"]
        if token[0] == "/":
            return "* 1.0 /"  # SQLite would round the quotient of whole numbers down
        if token[0].lower() == "ilike":
            return "LIKE"  # which in SQLite ignores case already
        if word and (word.lower() in _KEYWORDS or tidy_name(word) not in known):
            return word
        name = word or token["quoted"] or token["ticked"]
        if not name:
            return token[0]
        column = find_column(frame, name.replace('""', '"'), file=file)
        if column not in used:
            used.append(column)
        with_text = not pd.api.types.is_numeric_dtype(frame[column]) and re.match(
            r"(?i)\s*(==?|<>|!=|(not\s+)?(in\s*\(|i?like))\s*'", where[token.end() :]
        )
        return f"{'t' if with_text else 'n'}{used.index(column)}"

    return _TOKEN.sub(replace, where), used


def _cells(values: pd.Series) -> list[object]:
    values = values.astype(float) if pd.api.types.is_numeric_dtype(values) else as_text(values)
    return values.astype(object).where(values.notna(), None).tolist()


def _warn_of_surprises(
    database: sqlite3.Connection, condition: str, used: list[str], where: str, file: FilePath | None
) -> None:
    """Say where SQL's rules, on blanks and on text among numbers, may not be the user's."""
    (blank,) = database.execute(
        f"SELECT count(*) FROM layer WHERE ({condition}\n) IS NULL"
    ).fetchone()
    if blank:
        warn(
            "where.blank_rows",
            f"{file}: where = {where!r} leaves out {blank:,} of the rows only because of a blank. "
            'To keep them, add "OR column IS NULL".',
            place=file,
        )
    for i, column in enumerate(used):
        if re.search(rf"(?i)\bn{i}\s*(<(?!>)|>|(not\s+)?between)=?\s*[-\d.]", condition):
            odd = database.execute(f"SELECT n{i} FROM layer WHERE typeof(n{i}) = 'text'").fetchall()
            if odd:
                warn(
                    "where.text_compared",
                    f"{file}: where = {where!r} compares {column} with a number, but {len(odd):,} "
                    f"of the rows hold text such as {odd[0][0]!r}, which SQL counts as larger than "
                    f"any number. CAST({column} AS REAL) reads the number at its start.",
                    place=file,
                )
