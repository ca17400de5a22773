"""The summaries that objects show in a notebook."""

from collections.abc import Iterable
from html import escape

import pandas as pd

_LEFT = 'style="text-align: left"'


def summary_html(
    title: str, rows: Iterable[tuple[str, object]], table: pd.DataFrame | None = None
) -> str:
    """HTML for a `_repr_html_` method: a title, pairs of label and value, and a small table.

    All text is escaped. The table is shown whole and without its index, with three significant
    digits for its floats and blanks for unknown values.

    Examples
    --------
    >>> "Ward &lt;b&gt;" in summary_html("Grid", [("Load", "Ward <b>")])
    True
    """
    pairs = "".join(
        f"<tr><th {_LEFT}>{escape(label)}</th><td {_LEFT}>{escape(str(value))}</td></tr>"
        for label, value in rows
    )
    below = ""
    if table is not None and len(table):
        below = table.to_html(index=False, border=0, na_rep="", float_format=_three_digits)
    return f"<div><p><strong>{escape(title)}</strong></p><table>{pairs}</table>{below}</div>"


def _three_digits(value: float) -> str:
    if 0.999 < value < 1:
        # A probability must not be rounded up to certainty.
        return f"{value:.6g}" if value < 0.999999 else "> 0.999999"
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"
