"""Numbers, names, comments, logic and waveforms in ngspice's language."""

import json
import re
from collections.abc import Iterable

EDGE = 2e-5
"""The time that a step takes and that a comparator or a latch responds in, in switching periods."""

Logic = bool | str
"""A condition: known as the netlist is written, or an expression."""

_POINTS_PER_LINE = 4
_LONGEST_TEXT, _LONGEST_NAME = 200, 32


class SpiceNames(dict[str, str]):
    """Gives each of a user's names a word of its own, of letters, digits and underscores. ngspice ignores case."""

    def __missing__(self, name: str) -> str:
        word = stem = re.sub("[^a-z0-9]+", "_", name.lower())[:_LONGEST_NAME].strip("_") or "x"
        taken = set(self.values())
        while word in taken:
            word = f"{stem}_{len(word) + len(taken)}" if word == stem else word + "x"
        self[name] = word
        return word


def quoted(text: str) -> str:
    """A user's words for a comment: ASCII, on one line, and ending in a quote so that no line can continue it."""
    return json.dumps(text[:_LONGEST_TEXT])


def number(value: float) -> str:
    return f"{value + 0.0:.12g}"


def term(value: float | str) -> str:
    """`value`, fit to stand beside an operator."""
    text = value if isinstance(value, str) else number(value)
    return text if re.fullmatch(r"[\d.]+(e[-+]\d+)?|\w+(\([\w, ]*\))?", text) else f"({text})"


def scaled(value: str, gain: float | str, offset: float | str = 0.0) -> str:
    product = "" if term(gain) == "0" else value if term(gain) == "1" else f"{term(gain)} * {term(value)}"
    return " + ".join(each for each in (product, "" if term(offset) == "0" else term(offset)) if each) or "0"


def staged(values: Iterable[float | str]) -> str:
    """An expression that takes these three values before the fault, until it is handled, and from then on."""
    before, during, after = map(term, values)
    later = during if during == after else f"({high('handled')} ? {after} : {during})"
    return before if before == later else f"({high('struck')} ? {later} : {before})"


def when(states: Iterable[bool]) -> Logic:
    """True in these of the three stages."""
    known = list(states)
    return known[0] if len(set(known)) == 1 else staged(map(float, known))


def high(node: str) -> str:
    return f"(v({node}) > 0)"


def no(condition: Logic) -> Logic:
    return not condition if isinstance(condition, bool) else f"(1 - {condition})"


def all_of(*conditions: Logic) -> Logic:
    return False not in conditions and (_joined(" && ", conditions) or True)


def any_of(*conditions: Logic) -> Logic:
    return True in conditions or _joined(" || ", conditions) or False


def _joined(operator: str, conditions: Iterable[Logic]) -> str:
    unknown = list(dict.fromkeys(each for each in conditions if isinstance(each, str)))
    return f"({operator.join(unknown)})" if len(unknown) > 1 else "".join(unknown)


def choose(condition: Logic, then: float | str, otherwise: float | str) -> str:
    if isinstance(condition, bool):
        return term(then if condition else otherwise)
    return f"({condition} ? {term(then)} : {term(otherwise)})"


def pwl(points: Iterable[tuple[float, float]]) -> str:
    pairs = [f"{time:.14g} {number(value)}" for time, value in points]
    rows = ("  ".join(pairs[first : first + _POINTS_PER_LINE]) for first in range(0, len(pairs), _POINTS_PER_LINE))
    return "PWL(" + "\n+ ".join(rows) + ")"


def steps(times: Iterable[float], values: Iterable[float], edge: float) -> str:
    """A source that ramps to each value at its time. A value that would not outlast two edges is skipped."""
    (_, held), *later = zip(times, values, strict=True)
    points = [(0.0, held)]
    for time, value in later:
        if time < points[-1][0] + edge:
            points[-1] = points[-1][0], value
        elif value != points[-1][1]:
            points += [(time, points[-1][1]), (time + edge, value)]
    return pwl(points) if len(points) > 1 else number(points[0][1])
