"""The faults of an ASCII grid that GDAL would read as zeros, or as shifted rows."""

import re
from pathlib import Path

from geogrid._util.words import shorten
from geogrid.errors import InputError

_HEADER = re.compile(rb"(?i)(?:\s*(?:n(?:col|row)s|[xy]ll\w+|cellsize|d[xy]|nodata\w*)\s+\S+)*")
_NUMBER = re.compile(rb"(?i)[-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|nan|inf)")


def check_cells(text: bytes, count: int, file: Path) -> None:
    """Refuse a grid that has other than `count` cells, or a cell that is no number."""
    header = _HEADER.match(text)
    assert header is not None
    found = 0
    for row in text[header.end() :].rstrip(b"\x1a\0").splitlines():
        cells = row.split()
        found += len(cells)
        if row.translate(None, b"0123456789.,+-eE \t") or b"-" in cells:
            for cell in cells:
                if not _NUMBER.fullmatch(cell):
                    raise InputError(
                        f"a cell is {shorten(cell.decode('latin-1'))!r}, which is not a number",
                        file=file,
                        remedy="Mark gaps with a number, and give that as NODATA_value.",
                    )
    if found != count:
        raise InputError(
            f"it has {found:,} cells, but its ncols and nrows make {count:,}",
            file=file,
            remedy="Check that it is whole, or export it again.",
        )
