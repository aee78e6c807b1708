"""XML as elements that know their line. A DTD, the only way for XML to expand, is refused."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from wsn_admm.network import limits
from wsn_admm.network.draft import Draft


@dataclass(slots=True)
class Element:
    """One element. Its tag has no namespace prefix."""

    tag: str
    attributes: dict[str, str]
    line: int
    text: str = ""
    """The text directly in it, trimmed."""
    children: list["Element"] = field(default_factory=list)

    @property
    def place(self) -> str:
        """Where it is, for a message."""
        return f"line {self.line}"

    def all(self, tag: str) -> Iterator["Element"]:
        """Its children with this tag."""
        return (child for child in self.children if child.tag == tag)

    def first(self, tag: str) -> "Element | None":
        """Its first child with this tag."""
        return next(self.all(tag), None)


def parse_xml(draft: Draft, text: str) -> Element:
    """Return the root element."""
    content = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(content))
    if content.count("<") > 2 * limits.ELEMENTS:
        raise draft.error("", f"more than {limits.ELEMENTS:,} XML elements, the limit")
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    stack = [Element("", {}, 0)]
    texts: list[list[str]] = [[]]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber + skipped)
        if len(stack) > limits.NESTING:
            raise draft.error(element.place, f"nested more than {limits.NESTING} deep, the limit")
        stack[-1].children.append(element)
        stack.append(element)
        texts.append([])

    def characters(data: str) -> None:
        texts[-1].append(data)

    def end(tag: str) -> None:
        stack.pop().text = "".join(texts.pop()).strip()

    def doctype(name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if has_subset:
            place = f"line {parser.CurrentLineNumber + skipped}"
            raise draft.error(place, "a DOCTYPE with declarations can expand without limit")

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = characters
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(content.encode(errors="replace"), True)
    except expat.ExpatError as error:
        cause = f"it is not valid XML: {expat.ErrorString(error.code)}"
        raise draft.error(f"line {error.lineno + skipped}", cause) from None
    return stack[0].children[0]
