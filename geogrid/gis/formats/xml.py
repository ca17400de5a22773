"""XML, parsed without entities."""

import re
from collections.abc import Callable
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from geogrid.errors import InputError
from geogrid.gis.encodings import decode
from geogrid.gis.files import FilePath, damaged


def parse_xml(data: bytes, *, file: FilePath, encoding: str | None = None) -> Element:
    """The document's root, with the prefixes taken off its tags.

    Namespaces are not resolved, because Google Earth writes prefixes that it never declares.
    """
    builder = TreeBuilder()
    scan_xml(data, builder.start, builder.end, builder.data, file=file, encoding=encoding)
    root = builder.close()
    for element in root.iter():
        if ":" in element.tag:
            element.tag = element.tag.rpartition(":")[2]
    return root


def scan_xml(
    data: bytes,
    on_start: Callable[[str, dict[str, str]], object],
    on_end: Callable[[str], object],
    on_text: Callable[[str], object],
    *,
    file: FilePath,
    encoding: str | None = None,
) -> None:
    """Go through a document without keeping it."""

    def refuse_entity(*_: object) -> NoReturn:
        raise InputError(
            "it uses XML entities, which are not read",
            file=file,
            remedy="Remove its DOCTYPE, or export it again.",
        )

    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", data)
    if encoding is None and declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    text = decode(data, encoding=encoding, file=file)
    if declaration := re.match(r"\s*<\?xml[^>]*\?>", text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = on_start, on_end
    parser.CharacterDataHandler = on_text
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text, True)
    except (expat.ExpatError, UnicodeError) as error:
        raise damaged(file, error) from error
