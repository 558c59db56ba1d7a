"""Numbers, waveforms, comments and switches in ngspice's language."""

import json
from collections.abc import Iterable

EDGE = 1e-3
"""The time that any step takes, in switching periods. ngspice cannot place a switching instant across a jump."""

_POINTS_PER_LINE = 4
_LONGEST_TEXT = 200


def number(value: float) -> str:
    return f"{value + 0.0:.10g}"


def term(value: float | str) -> str:
    """`value`, fit to stand beside an operator."""
    return value if isinstance(value, str) else f"({number(value)})" if value < 0 else number(value)


def staged(values: Iterable[float | str]) -> str:
    """An expression that takes these three values before the fault, during the delay, and after it."""
    terms = [term(value) for value in values]
    return terms[0] if len(set(terms)) == 1 else f"staged({', '.join(terms)})"


def quoted(text: str) -> str:
    """A user's words for a comment: ASCII, on one line, and ending in a quote so that no line can continue it."""
    return json.dumps(text[:_LONGEST_TEXT])


def pwl(points: Iterable[tuple[float, float]]) -> str:
    pairs = [f"{time:.13g} {number(value)}" for time, value in points]
    rows = ("  ".join(pairs[first : first + _POINTS_PER_LINE]) for first in range(0, len(pairs), _POINTS_PER_LINE))
    return "PWL(" + "\n+ ".join(rows) + ")"


def steps(times: Iterable[float], values: Iterable[float], edge: float) -> str:
    """A source that ramps to each value at its time. A value that would not outlast two edges is skipped."""
    (_, held), *later = zip(times, values, strict=True)
    points = [(0.0, held)]
    for time, value in later:
        if len(points) > 1 and time < points[-1][0] + edge:
            points[-1] = points[-1][0], value
        elif value != points[-1][1]:
            points += [(time, points[-1][1])] * (time > 0) + [(time + edge, value)]
    return pwl(points) if len(points) > 1 else number(held)


def contact(name: str, first: str, second: str, closed: Iterable[bool], model: str = "contact") -> list[str]:
    """A switch that is closed in these of the three stages."""
    control = staged(1 if state else -1 for state in closed)
    return [f"B{name} {name} 0 V = {control}", f"S{name} {first} {second} {name} 0 {model}"]
