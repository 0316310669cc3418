"""XML from anywhere: no entities, no deep nesting, no namespaces to know."""

from xml.etree.ElementTree import Element, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.source import as_utf8, parsing


class _ShallowTree(TreeBuilder):
    depth = 0

    def start(self, tag: str, attrs: dict[str, str], /) -> Element:
        self.depth += 1
        limits.check_nesting(self.depth)
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def parse_xml(data: bytes) -> Element:
    """The root element. The bytes decide the encoding: editors leave the declaration stale."""
    parser = XMLParser(target=_ShallowTree(), encoding="utf-8")
    text = memoryview(as_utf8(data).lstrip())
    with parsing("XML"):
        try:
            for start in range(0, len(text), 2**24):
                parser.feed(text[start : start + 2**24])
            root: Element = parser.close()
        except DefusedXmlException as error:
            raise InputError(
                "declares XML entities, which are never expanded; export it again"
            ) from error
    return root
