"""The parts of a shapefile, and the encoding of its attributes."""

from pathlib import Path

from geogrid.errors import InputError
from geogrid.gis.encodings import guess_encoding, known_encoding
from geogrid.gis.files import members, read_bytes, sidecar


def check_parts(path: Path, member: str | None) -> None:
    """Refuse a shapefile that lacks its index or its attributes."""
    for part in (".shx", ".dbf"):
        if _part(path, member, part) is None:
            raise InputError(
                f"the shapefile has no {part} file",
                file=path,
                remedy="Keep its .shp, .shx, .dbf and .prj files together.",
            )


def text_encoding(path: Path, member: str | None, given: str | None) -> str | None:
    """The encoding to read a shapefile with, or None where it declares one or needs none."""
    table = _part(path, member, ".dbf")
    if given:
        return known_encoding(given, path)
    if table is None or _part(path, member, ".cpg"):
        return None
    data = read_bytes(*table)
    start = int.from_bytes(data[8:10], "little")
    names = [data[i : i + 11] for i in range(32, start - 1, 32)]
    text = b"\0".join([*names, data[start:]])
    # Byte 29 names a code page, but 87 ("the system's") is written whatever the text is in.
    declared = data[29:30] not in (b"\0", b"\x57")
    return None if declared or text.isascii() else guess_encoding(text, path)


def _part(path: Path, member: str | None, suffix: str) -> tuple[Path, str | None] | None:
    if member is None:
        beside = sidecar(path, suffix)
        return (beside, None) if beside else None
    wanted = member[:-4].lower() + suffix
    return next(((path, name) for name in members(path) if name.lower() == wanted), None)
