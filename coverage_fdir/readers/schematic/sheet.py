"""One sheet of a schematic: its parts, its directives, and which points its wires join."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count

from converters.switched.circuit.elements import GROUND
from coverage_fdir.readers.graphs import groups
from coverage_fdir.readers.schematic.symbols import Point, fields, records, whole
from coverage_fdir.readers.spice.cards import Card, cards_of, fold

MAX_LINES = 100_000

# A symbol is turned first, and then mirrored from left to right.
_TURNS = {"0": (1, 0), "90": (0, 1), "180": (-1, 0), "270": (0, -1)}


@dataclass(frozen=True)
class PlacedSymbol:
    symbol: str
    origin: Point
    orientation: str
    card: Card
    attributes: dict[str, str] = field(default_factory=dict)

    def place(self, pin: Point) -> Point:
        cos, sin = _TURNS[self.orientation[1:]]
        x, y = pin[0] * cos - pin[1] * sin, pin[0] * sin + pin[1] * cos
        return self.origin[0] + (-x if self.orientation[0] == "M" else x), self.origin[1] + y


@dataclass(frozen=True)
class Schematic:
    wires: list[tuple[Point, Point]] = field(default_factory=list)
    flags: list[tuple[Point, str]] = field(default_factory=list)
    parts: list[PlacedSymbol] = field(default_factory=list)
    directives: list[Card] = field(default_factory=list)

    def nets(self, pins: Iterable[Point], ports: Iterable[str] = ()) -> dict[Point, str]:
        """The net's name at each pin. A net with several labels is ground, or else a port, before any other."""
        points = [*(end for wire in self.wires for end in wire), *(at for at, _ in self.flags), *pins]
        links: list[tuple[Point | str, Point | str]] = [(point, point) for point in points]
        links += [*self.wires, *self._touching(points, 0), *self._touching(points, 1)]
        net = groups([*links, *((at, fold(label)) for at, label in self.flags)])
        taken, first = {fold(label) for _, label in self.flags}, set(map(fold, ports))
        names: dict[Point | str, str] = {}
        for at, label in sorted(self.flags, key=lambda f: (fold(f[1]) not in (GROUND, "gnd"), fold(f[1]) not in first)):
            names.setdefault(net[at], label)
        free = (name for name in map("N{:03}".format, count(1)) if fold(name) not in taken)
        for point in points:
            if net[point] not in names:
                names[net[point]] = next(free)
        return {point: names[net[point]] for point in points}

    def _touching(self, points: list[Point], axis: int) -> Iterable[tuple[Point, Point]]:
        """Neighbours along the wires that run in one axis. Wires that merely cross have no point in common."""
        lines: dict[int, list[Point]] = defaultdict(list)
        for point in sorted(set(points)):
            lines[point[1 - axis]].append(point)
        done: dict[int, int] = defaultdict(int)
        for start, end in sorted(sorted(wire) for wire in self.wires if wire[0][1 - axis] == wire[1][1 - axis]):
            level = start[1 - axis]
            line = lines[level]
            first, last = max(bisect_left(line, start), done[level]), bisect_right(line, end) - 1
            yield from ((line[k], line[k + 1]) for k in range(first, last))
            done[level] = max(first, last)


def read_sheet(text: str, label: str) -> Schematic:
    sheet = Schematic()
    for number, (keyword, card) in enumerate(records(text, label)):
        if number == MAX_LINES:
            raise card.error(f"the schematic is longer than the limit of {MAX_LINES:,} lines. Keep the power stage.")
        if keyword == "WIRE":
            x1, y1, x2, y2 = (whole(word, card) for word in fields(card, 4)[:4])
            sheet.wires.append(((x1, y1), (x2, y2)))
        elif keyword == "FLAG":
            x, y, name, rest = fields(card, 3)
            sheet.flags.append(((whole(x, card), whole(y, card)), "_".join([name, *rest.split()])))
        elif keyword == "SYMBOL":
            sheet.parts.append(_part(card))
        elif keyword == "SYMATTR" and sheet.parts:
            key, value = fields(card, 1)
            sheet.parts[-1].attributes[fold(key)] = "" if value == '""' else value
        elif keyword == "TEXT" and (content := fields(card, 4)[4]).startswith("!"):
            lines = "\\".join(piece.replace("\\n", "\n") for piece in content[1:].split("\\\\"))
            sheet.directives.extend(cards_of(lines, label, int(card.place.rpartition(" ")[2])))
    return sheet


def _part(card: Card) -> PlacedSymbol:
    name, x, y, orientation = ["", "", "", *card.tail.rsplit(None, 3)][-4:]
    if not name or orientation[:1] not in ("R", "M") or orientation[1:] not in _TURNS:
        raise card.error("this SYMBOL line is damaged. Open the file in LTspice and save it again.")
    return PlacedSymbol(
        name.replace("\\\\", "/").replace("\\", "/"), (whole(x, card), whole(y, card)), orientation, card
    )
