"""Parse XML with entities off, so that a file can neither swell nor pull in another."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from gaugewatch_edge.errors import GaugewatchError

from ..containers.encoding import read_text
from ..size.limits import check_markup_size

# Loggers' software writes a place's name as it was typed, and a declaration that may be untrue.
_BARE_AMPERSAND = re.compile(r"&(?!#?\w{1,20};)")
_NOT_XML = re.compile(r"\A\s*<\?xml[^>]*>|[\x00-\x08\x0b\x0c\x0e-\x1f]")


def parse_xml(path: Path, encoding: str | None) -> Element:
    """The root. Tags and attributes are without their namespaces."""
    check_markup_size(path)
    text = _BARE_AMPERSAND.sub("&amp;", _NOT_XML.sub("", read_text(path, encoding)))
    try:
        root = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise GaugewatchError(
            f"{path}: declares XML entities, which are not read; remove its DOCTYPE"
        ) from None
    except (ParseError, ValueError) as error:
        raise GaugewatchError(f"{path}: damaged or unfinished XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        if element.attrib:
            element.attrib = {key.rpartition("}")[2]: text for key, text in element.items()}
    return root


def text_at(element: Element, path: str) -> str:
    """The text of the first element at a path, on one line. It is empty if there is none."""
    return " ".join((element.findtext(path) or "").split())
