"""The netlist of a schematic, with a subcircuit for each of its hierarchical blocks."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from converters.switched.circuit.elements import GROUND
from coverage_fdir.readers.schematic.sheet import PlacedSymbol, read_sheet
from coverage_fdir.readers.schematic.symbols import STOCK, Symbol, read_symbol
from coverage_fdir.readers.spice.cards import MAX_CARD, Card, fold
from coverage_fdir.readers.spice.deck import STANDARD_LIBRARIES
from coverage_fdir.readers.spice.devices import MAX_DEPTH, UNPLACED
from coverage_fdir.readers.spice.files import Files

_DRAWING = re.compile(r"(?im)^[ \t]*(?:SHEET|WIRE)(?:[ \t]+-?\d+){3}")
_LIBRARY = re.compile(r"(?i).*\.(?:lib|sub|mod|cir|txt)")
_DEFAULT_MODELS = {"D": ("D D",), "M": ("NMOS NMOS", "PMOS PMOS")}


def is_schematic(text: str) -> bool:
    return bool(_DRAWING.search(text[:2000]))


def schematic_cards(text: str, files: Files) -> list[Card]:
    """The cards of the schematic `files.main`, whose content is `text`."""
    netlister = _Netlister(files)
    cards = list(netlister.sheet(text, files.main, (), 0))
    return [*netlister.libraries.values(), *netlister.blocks, *cards]


@dataclass
class _Netlister:
    files: Files
    symbols: dict[tuple[str, Path], Symbol | None] = field(default_factory=dict)
    libraries: dict[str, Card] = field(default_factory=dict)
    blocks: list[Card] = field(default_factory=list)
    drawn: set[Path] = field(default_factory=set)

    def sheet(self, text: str, path: Path, ports: tuple[str, ...], depth: int) -> Iterator[Card]:
        sheet = read_sheet(text, path.name)
        symbols = [self._symbol(part.symbol, path.parent) for part in sheet.parts]
        pins = [
            [(pin.order, part.place(pin.at)) for pin in (symbol.pins if symbol else ())]
            for part, symbol in zip(sheet.parts, symbols, strict=True)
        ]
        nets = sheet.nets((at for own in pins for _, at in own), ports)
        uses = Counter([*(nets[at] for own in pins for _, at in own), *(nets[at] for at, _ in sheet.flags)])
        for part, symbol, own in zip(sheet.parts, symbols, pins, strict=True):
            if not (name := "_".join(part.attributes.get("instname", "").split())):
                raise part.card.error(f"this {part.symbol} has no name. Give it one in LTspice.")
            if symbol is None:
                yield Card(f"{UNPLACED}§{name} {part.symbol}", part.card.place)
                continue
            attributes = {**symbol.attributes, **part.attributes}
            kind = attributes.get("prefix", "X")[:1].upper() or "X"
            nodes = [nets[at] for _, at in own]
            if kind == "A":  # a gate has eight nodes, and those that are not wired join the last
                wired = {order: nets[at] for order, at in own if uses[nets[at]] > 1}
                nodes = [wired.get(order, wired.get(8, GROUND)) for order in range(1, 9)]
            if "prefix" not in attributes:
                attributes["value"] = self._block(part, symbol, path.parent, depth)
            line = " ".join([f"{kind}§{name}", *nodes, *self._values(kind, attributes, part.card)])
            if len(line) > MAX_CARD:
                raise part.card.error(f"{name} is longer than the limit of {MAX_CARD:,} characters. Shorten it.")
            yield Card(line.partition(";")[0], part.card.place)
        yield from sheet.directives

    def _symbol(self, name: str, folder: Path) -> Symbol | None:
        """A file beside the schematic comes before the stock symbol of its name, as it does in LTspice."""
        if (name, folder) not in self.symbols:
            path = self.files.find(f"{name}.asy", folder)
            stock = STOCK.get(fold(name.rpartition("/")[2]))
            self.symbols[name, folder] = read_symbol(self.files.text(path), path.name) if path else stock
        return self.symbols[name, folder]

    def _block(self, part: PlacedSymbol, symbol: Symbol, folder: Path, depth: int) -> str:
        """Define the subcircuit that a symbol with no prefix stands for, and give its name."""
        name = "_".join(part.symbol.rpartition("/")[2].split())
        if (path := self.files.find(f"{part.symbol}.asc", folder)) and path not in self.drawn:
            if depth == MAX_DEPTH:
                raise part.card.error(f"blocks are nested deeper than the limit of {MAX_DEPTH}. Flatten some.")
            self.drawn.add(path)
            ports = tuple("_".join(pin.name.split()) for pin in symbol.pins)
            cards = list(self.sheet(self.files.text(path), path, ports, depth + 1))
            place = part.card.place
            self.blocks += [Card(f".subckt {name} {' '.join(ports)}", place), *cards, Card(".ends", place)]
        return name

    def _values(self, kind: str, attributes: dict[str, str], card: Card) -> list[str]:
        """What follows a part's nodes. The libraries that it calls for are noted."""
        keys = ["spicemodel", "value", "value2", "spiceline", "spiceline2"]
        models = _DEFAULT_MODELS.get(kind, ())
        libraries = [attributes.get("modelfile", "")]
        if kind == "X" and _LIBRARY.fullmatch(attributes.get("spicemodel", "")):
            libraries.append(attributes["spicemodel"])
            keys = keys[2 if attributes.get("value2") else 1 :]
        if fold(attributes.get("value", "")) not in ("d", "nmos", "pmos"):
            libraries.append(STANDARD_LIBRARIES.get(kind, ""))
        for text in (*(f".model {model}" for model in models), *(f'.lib "{name}"' for name in libraries if name)):
            self.libraries.setdefault(text, Card(text, card.place))
        return [attributes[key] for key in keys if attributes.get(key)]
