"""XML from anywhere: no entities, no deep nesting, no namespaces to know."""

from xml.etree.ElementTree import Element, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from cpr_dl.errors import InputError
from cpr_dl.recording import limits
from cpr_dl.recording.source import as_utf8, parsing


class _ShallowTree(TreeBuilder):
    depth = 0
    root: Element | None = None

    def start(self, tag: str, attrs: dict[str, str], /) -> Element:
        self.depth += 1
        limits.check_nesting(self.depth)
        element = super().start(tag.rpartition("}")[2], attrs)
        if self.root is None:
            self.root = element
        return element

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def parse_xml(data: bytes) -> Element:
    """The root element. The bytes decide the encoding: editors leave the declaration stale."""
    return _parse(data, _ShallowTree())


def salvage_xml(data: bytes) -> tuple[Element, bool]:
    """The elements up to the first damage, and whether there was none."""
    tree = _ShallowTree()
    try:
        return _parse(data, tree), True
    except InputError:
        return Element("none") if tree.root is None else tree.root, False


def _parse(data: bytes, tree: _ShallowTree) -> Element:
    parser = XMLParser(target=tree, encoding="utf-8")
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
