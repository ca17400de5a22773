"""From a file's bytes to its text."""

import codecs
import re

from geogrid._util.words import shorten
from geogrid.diagnostics import warn
from geogrid.errors import InputError
from geogrid.gis.files import FilePath

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Windows and spreadsheets write. Rarer code pages only make the guess worse.
_ALPHABETS = {
    "cp1252": "àáâãäåæçèéêëìíîïñòóôõöøùúûüœß",
    "cp1254": "âçğıîöşûüİ",
    "cp1250": "áäčďéěíĺľňóôŕřšťúůýž ąćęłńóśźż áéíóöőúüű ăâîşţ čćđšž",
    "cp1257": "āčēģīķļņšūž ąčęėįšųūž",
}
_SIGNS = "°º²³’‘“”–—´€µ\u00a0"
_OTHERS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "gb18030", "cp950"]


def known_encoding(encoding: str, file: FilePath | None) -> str:
    """Python's name for an encoding that the user gave."""
    try:
        name = codecs.lookup(encoding).name
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"the encoding {encoding!r} is unknown",
            file=file,
            remedy='Use a name such as "utf-8", "cp1252", "cp1254", "shift_jis" or "gbk".',
        ) from None
    return name


def decode(data: bytes, *, encoding: str | None = None, file: FilePath | None = None) -> str:
    """Text by its byte-order mark, else `encoding`, else UTF-8, else a guess with a warning."""
    name = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    name = name or (known_encoding(encoding, file) if encoding else _wide(data))
    try:
        return data.decode(name or "utf-8").lstrip("\ufeff")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if name is None:
            text = data.decode("utf-8", "replace")
            broken = text.count("\ufffd")
            if len(text) - len(text.encode("ascii", "ignore")) < 2 * broken:
                return data.decode(guess_encoding(data, file))
            warn(
                "file.mixed_encoding",
                f"{file}: some bytes, the first in line {line}, are not UTF-8 like the rest.",
                place=file,
            )
            return text
        raise InputError(
            f"the text is not {name}",
            file=file,
            feature=f"line {line}",
            remedy="Set `encoding` to the one it was saved in, or save it again as UTF-8.",
        ) from None


def guess_encoding(data: bytes, file: FilePath | None) -> str:
    """The likeliest encoding of text that declares none, with a warning that shows a sample."""
    pieces = re.split(rb"[\r\n,;\t\0]|  +", data[: 2**24])
    fields = list(dict.fromkeys(piece for piece in pieces if not piece.isascii()))[:2000]
    ranked = ["utf-8", *_rank(b" ".join(fields)), "cp1252", "latin-1"]
    name = next(name for name in ranked if _fits(data, name))
    shown = max(fields[:20], key=lambda field: len(set(field) - set(range(128))), default=b"")
    warn(
        "file.encoding_guessed",
        f"{file}: the text declares no encoding. It was read as {name}, giving "
        f"{shorten(shown.decode(name, 'replace'), 50)!r}. Set `encoding` to confirm that, or to "
        "correct it.",
        place=file,
    )
    return name


def _rank(sample: bytes) -> list[str]:
    """Code pages, likeliest first: Latin ones by how well one alphabet explains the accents."""
    from charset_normalizer import from_bytes

    runs = re.findall(rb"[\x80-\xff]+", sample)
    accents = b"".join(runs)
    among_letters = re.findall(rb"[A-Za-z][\x80-\xff]|[\x80-\xff][A-Za-z]{2}|\d[\xb0\xba]", sample)
    shares = {
        name: max(
            sum(
                letter in known + known.upper() + _SIGNS
                for letter in accents.decode(name, "replace")
            )
            for known in alphabets.split()
        )
        / max(len(accents), 1)
        for name, alphabets in _ALPHABETS.items()
    }
    latin = sorted(shares, key=lambda name: -shares[name])
    if len(among_letters) >= 0.4 * len(accents) and shares[latin[0]] > 0.8:
        return latin
    return [match.encoding for match in from_bytes(sample, cp_isolation=_OTHERS)] + latin


def _fits(data: bytes, name: str) -> bool:
    try:
        data.decode(name)
    except UnicodeError:
        return False
    return True


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark shows itself by the zero in every other byte."""
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"
