"""The files behind a path, and the text inside them."""

import bz2
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import IO, Any

from geogrid._util.words import did_you_mean, shorten
from geogrid.errors import InputError
from geogrid.gis.formats.suffixes import (
    SIDECARS,
)

FilePath = str | PathLike[str]

_UNPACKERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open}
_LARGEST_UNPACKED = 2**31


def existing(path: FilePath) -> Path:
    """The path, once it is known to exist on this machine."""
    path = Path(path)
    with reading(path):
        if path.exists():
            return path
        beside = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    raise InputError(
        "there is no such file",
        file=path,
        remedy=did_you_mean(path.name, beside)
        or "Paths in a study are relative to the study file.",
    )


def sidecar(path: Path, suffix: str) -> Path | None:
    """The file of the same name with another suffix, in either letter case, if there is one."""
    options = (path.with_name(path.stem + s) for s in (suffix, suffix.upper()))
    return next((option for option in options if option.is_file()), None)


def files_of(path: FilePath) -> list[Path]:
    """Every file that reading `path` depends on: a shapefile's parts, a folder's contents."""
    path = Path(path)
    if path.is_dir():
        return sorted(p for p in path.rglob("*") if p.is_file())
    beside = (sidecar(path, suffix) for suffix in SIDECARS.get(path.suffix.lower(), ()))
    return [path, *(p for p in beside if p)]


@contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Turn the failures of opening or unpacking a file into messages that name it."""
    try:
        yield
    except PermissionError as error:
        raise InputError(
            "the file cannot be opened",
            file=path,
            remedy="Close it in other programs, and check that you may read it.",
        ) from error
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, NotImplementedError) as error:
        raise damaged(path, error) from error


def damaged(path: FilePath, error: object) -> InputError:
    """The error for a file that a library could not read."""
    cause = str(error).split("; It might help")[0].strip()
    return InputError(
        f"the file cannot be read ({shorten(cause, 300)})",
        file=path,
        remedy="Check that it is whole and that its extension fits its format, or export it again.",
    )


def gdal_address(path: Path, member: str | None = None) -> str:
    """How GDAL names a local file, or a member of a zip archive."""
    return str(path.absolute()) if member is None else f"/vsizip/{{{path.absolute()}}}/{member}"


def members(path: Path) -> list[str]:
    """The names of the files in a zip archive, without those that macOS adds."""
    with reading(path):
        try:
            with zipfile.ZipFile(path) as archive:
                names = archive.namelist()
        except ValueError as error:
            raise damaged(path, error) from error
    return [
        name
        for name in names
        if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
    ]


def read_bytes(path: Path, member: str | None = None, *, limit: int | None = None) -> bytes:
    """The contents, or first `limit` bytes, of a plain or compressed file or a zip's member."""
    size = limit or _LARGEST_UNPACKED
    chunks = []
    with reading(path), _open(path, member) as stream:
        while size > 0 and (chunk := stream.read(min(size, 2**24))):
            chunks.append(chunk)
            size -= len(chunk)
    if size <= 0 and limit is None:
        raise InputError("it holds more than 2 GB", file=path, remedy="Cut it to the study's area.")
    return b"".join(chunks)


@contextmanager
def _open(path: Path, member: str | None) -> Iterator[IO[bytes]]:
    if member is None:
        with _UNPACKERS.get(path.suffix.lower(), open)(path, "rb") as stream:
            yield stream
        return
    try:
        with zipfile.ZipFile(path) as archive, archive.open(member) as packed:
            yield packed
    except (RuntimeError, ValueError) as error:  # a password, or a broken directory
        raise damaged(path, error) from error
