"""The components in KiCad's XML netlist, from which its own bills are made, as rows of a table."""

from xml.etree import ElementTree

from coverage_fdir.errors import InputError
from coverage_fdir.readers.tables.grids import MAX_COLUMNS, RowSource

_FLAGS = {"dnp": "DNP", "exclude_from_bom": "Exclude from BOM", "exclude_from_board": "Exclude from board"}


def kicad_grid(text: str, name: str) -> RowSource:
    """A column for each field that any component has. Row 2 is the first component."""
    if "<!ENTITY" in text:  # which could expand without end
        raise InputError(f"{name} is XML that defines entities, as KiCad's never does. Export the table as CSV.")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise InputError(f"{name} is not well-formed XML ({error}). Export it again, or as CSV.") from None
    if root.tag != "export":
        raise InputError(f"{name} is XML or HTML, and not KiCad's netlist. Export the table as CSV or xlsx.")
    parts = [_fields(component) for component in root.iterfind("components/comp")]
    header = list(dict.fromkeys(["Reference", *(title for part in parts for title in part)]))[: MAX_COLUMNS + 1]
    return RowSource(lambda: ([part.get(title, "") for title in header] for part in [{t: t for t in header}, *parts]))


def _fields(component: ElementTree.Element) -> dict[str, str]:
    symbol = next((source.attrib for source in component.iterfind("libsource")), {})
    properties = {entry.get("name") for entry in component.iterfind("property")}
    own = {
        "Reference": component.get("ref"),
        "Value": component.findtext("value"),
        "Footprint": component.findtext("footprint"),
        "Description": component.findtext("description") or symbol.get("description"),
        "Lib part": symbol.get("part"),
        **{title: "yes" for flag, title in _FLAGS.items() if flag in properties},
    }
    added = {field.get("name", ""): field.text for field in component.iterfind("fields/field")}
    return {title: text for fields in (added, own) for title, text in fields.items() if text}
