"""The columns of the result tables, each declared once in columns.toml."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class Column:
    """One column of a result table, or one family of columns.

    Attributes
    ----------
    name : str
        Its header. A last word in capitals, as in ``p_fail_CASE``, stands for any text.
    type : {"text", "number", "integer", "boolean"}
        The type of its values, as run.json gives it.
    meaning : str
        What it holds, and when it is blank.
    unit : str
        Empty for text, counts, probabilities and other pure numbers.
    label : str
        Its heading in the terminal and in prose tables, where the name would not serve.

    Examples
    --------
    >>> column = declared_column("annual", "rate_per_year")
    >>> column.type, column.unit
    ('number', 'per year')
    """

    name: str
    type: Literal["text", "number", "integer", "boolean"]
    meaning: str
    unit: str = ""
    label: str = ""

    @property
    def description(self) -> str:
        """The meaning and the unit as plain text."""
        return self.meaning.replace("`", "") + f" Unit: {self.unit}." * bool(self.unit)


@cache
def declared_tables() -> dict[str, dict[str, Column]]:
    """Every table's columns by name, in the order in which they are written."""
    text = Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")
    tables: dict[str, dict[str, Column]] = {}
    for table, columns in tomllib.loads(text).items():
        tables[table] = {
            name: tables[entry][name] if isinstance(entry, str) else Column(name, **entry)
            for name, entry in columns.items()
        }
    return tables


def declared_column(table: str, name: str) -> Column | None:
    """The declaration of a column or of its family; None for one that a script has added.

    >>> declared_column("routes", "p_fail_475").name
    'p_fail_CASE'
    """
    columns = declared_tables().get(table, {})
    families = (
        column
        for pattern, column in columns.items()
        if re.fullmatch(re.sub("[A-Z]+$", ".+", pattern), name, re.DOTALL)
    )
    return columns.get(name) or next(families, None)


def headings(table: str, *names: str) -> list[str]:
    """The headings of some of a table's columns or, if none are named, of all.

    >>> headings("plan", "step", "share")
    ['Step', 'Risk removed']
    """
    columns = declared_tables()[table]
    return [columns[name].label or name.replace("_", " ").capitalize() for name in names or columns]
