"""Sweeps, sensitivities and optimisations in the terminal."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from coverage_fdir.readers.units import show
from coverage_fdir.reporting.console import Screen
from coverage_fdir.reporting.tables import TextTable, table
from coverage_fdir.reporting.wording import fit, scientific

if TYPE_CHECKING:
    from coverage_fdir.studies.optimize.run import Optimization
    from coverage_fdir.studies.optimize.space import Candidate
    from coverage_fdir.studies.sensitivity import Sensitivities, Sensitivity
    from coverage_fdir.studies.sweep.run import Summary
    from coverage_fdir.studies.uncertainty import Uncertainty

PREFIXED = frozenset({"V", "A", "W", "H", "F", "Ohm", "Hz", "s"})
"""The units that read well with an SI prefix."""
_FRONT_ROWS = 12
_NO_EFFECT = 5e-4
_BASES = {"complement": "x is 1 - p", "kelvin": "x in kelvin"}
_SHAPES = {"kink": "Q has a kink", "jump": "Q jumps", "one-sided": "one way only"}


def quantity(value: float | str, unit: str, digits: int = 6) -> str:
    if isinstance(value, str):
        return value
    if unit == "/h":
        return f"{fit(value)} FIT"
    return (
        show(value, unit, digits) if unit in PREFIXED else f"{value:.{digits}g} {'' if unit == '1' else unit}".rstrip()
    )


def short_names(keys: Sequence[str]) -> list[str]:
    """Each key without its table, if that leaves no doubt."""
    names = [key.removeprefix("converter.").removeprefix("requirements.") for key in keys]
    return names if len(set(names)) == len(names) else list(keys)


def _where(values: Mapping[str, Any], units: Mapping[str, str]) -> str:
    return ", ".join(f"{key} = {quantity(values[key], unit)}" for key, unit in units.items())


def print_sweep(summary: "Summary", path: Path, kept: int) -> None:
    screen, counts = Screen(), summary.counts
    total = counts["ok"] + counts["invalid"] + counts["failed"]
    tally = ", ".join(f"{counts[status]:,} {status}" for status in ("ok", "invalid", "failed") if counts[status])
    earlier = f" {kept:,} {'was' if kept == 1 else 'were'} there already." if kept else ""
    screen.line(f"{total:,} point{'s' * (total != 1)} in {path}: {tally}.{earlier}")
    if best := summary.best:
        screen.line(_best_point(best, summary.rival, summary.units))
        if best["set"] != "none":
            _readings(screen, best["reading"], best["content_unreliability"], best["strict_unreliability"])
        if best["assumes"]:
            screen.line(f"Its coverages assume: {best['assumes']}.")


def _best_point(best: Mapping[str, Any], rival: Mapping[str, Any] | None, units: Mapping[str, str]) -> str:
    """Return the verdict of a sweep. `rival` is a point whose bounds on Q overlap those of the best."""
    least = f"{scientific(best['worst_unreliability'])}, at {_where(best, units)}"
    if rival is None:
        return f"Least unreliability: {least}."
    return (
        f"Which point is the most reliable is unknown. The least upper bound on the unreliability is {least}. "
        f"It may be as low as {scientific(rival['least_unreliability'])} at {_where(rival, units)}. "
        "Raise analysis.max_faults to follow more faults."
    )


def _readings(screen: Screen, reading: str, content: float, strict: float, reason: str | None = None) -> None:
    other, figure = ("content", content) if reading == "strict" else ("strict", strict)
    line = f"That is the {reading} reading. The {other} reading gives {scientific(figure)}."
    screen.line(f"{line} {reason}" if reason else line)


def print_sensitivities(result: "Sensitivities") -> None:
    screen = Screen()
    screen.line(result.name, "bold")
    reading = "" if result.set == "none" else ", under the content reading (the strict one moves only in jumps)"
    screen.line(f"Unreliability Q = {scientific(result.unreliability)}, at the nominal values{reading}.")
    if not result.ranking:
        return
    felt = [each for each in result.ranking if each.largest >= _NO_EFFECT]
    rows = [(e.name, e.kind, quantity(e.value, e.unit), percent(e.above), percent(-e.below), _remark(e)) for e in felt]
    screen.table(table(("x", "Kind", "Value", "1 % more", "1 % less", ""), "llrrrl", rows, None))
    screen.line()
    held = {"exact": ", on exact sets throughout", "ellipsoid": ", on ellipsoids throughout"}.get(result.set, "")
    screen.line("The figures are what Q does when x alone moves by 1 %. Do not scale them to a larger move.")
    screen.line(f"Rates are scaled in the chain. Other values are moved both ways and analysed again{held}.")
    if unfelt := [each.name for each in result.ranking if each.largest < _NO_EFFECT]:
        screen.line(f"No effect within 1 %: {', '.join(unfelt)}.")
    for key, reason in result.skipped.items():
        screen.line(f"Not ranked: {key}: {reason}")


def percent(change: float) -> str:
    """A change of Q that is given in per cent, with its sign."""
    if math.isnan(change):
        return "-"
    if abs(change) < _NO_EFFECT:
        return "0 %"
    return f"{change:+.3f} %" if abs(change) < 10 else f"{change:+,.1f} %"


def _remark(each: "Sensitivity") -> str:
    return "; ".join(filter(None, (_BASES.get(each.basis), _SHAPES.get(each.shape))))


def print_uncertainty(result: "Uncertainty") -> None:
    caption = f"With lognormal rates, each stated rate the median ({result.samples:,} draws, seed {result.seed}):"
    rows = [
        (f"{each.percent:g}th percentile", scientific(each.unreliability), " to ".join(map(scientific, each.interval)))
        for each in result.percentiles
    ]
    rows.append(("Mean", scientific(result.mean), f"+/- {scientific(1.96 * result.mean_error, 2)}"))
    Screen().table(table(("", "Q, design's reading", "Sampling error (95 %)"), "lrr", rows), caption)


def targets(result: "Optimization") -> str:
    limit = result.max_unreliability
    stated = "" if limit is None else f"Q <= {limit:g}", "single-fault tolerance" * result.single_fault_tolerant
    return " and ".join(filter(None, (*stated, result.safety_target)))


def print_optimization(result: "Optimization") -> None:
    screen = Screen()
    screen.line(result.name, "bold")
    found = "" if result.exhaustive else " found"
    best = result.best
    _cheapest(screen, result, found)
    if shown := best or result.closest:
        nearest = "The nearest" if result.undecided else "The nearest miss"
        caption = "" if best else f"{nearest}: cost {shown.cost:.5g}, Q = {scientific(shown.unreliability, 4)}."
        values = ((key, quantity(shown.values[key], unit)) for key, unit in result.units.items())
        screen.table(table(("Key", "Value"), "lr", values), caption)
    if best and result.compared and len(result.alternatives) > 1:
        _alternatives(screen, result, result.compared, found)
    rows = _thinned(result.front, best)
    screen.table(_designs(result, rows), f"The front of cost against Q ({len(rows)} of {len(result.front)} designs):")
    screen.line()
    way = "all the choices" if result.exhaustive else f"seed {result.seed}; a search proves no optimum"
    causes = ", ".join(f"{count:,} {code.replace('_', ' ')}" for code, count in result.rejected.items())
    screen.line(f"{result.evaluations:,} designs analysed ({way}).{f' Rejected: {causes}.' if causes else ''}")


def _cheapest(screen: Screen, result: "Optimization", found: str) -> None:
    """The verdict on the target. `found` qualifies it where the search was not exhaustive."""
    if best := result.best:
        verdict = f"cost {best.cost:.5g}, Q = {scientific(best.unreliability, 4)}"
        having = "that is shown to have" if result.undecided else "with"
        screen.line(f"Cheapest design{found} {having} {targets(result)}: {verdict}.")
        if best.set != "none":
            both = best.content_unreliability, best.strict_unreliability
            _readings(screen, result.reading, *both, best.readings_differ)
        if best.assumes:
            screen.line(f"Its coverages assume: {', '.join(best.assumes)}.")
        screen.line(f"Cost: {' + '.join(f'{name} {cost:.4g}' for name, cost in best.costs.items() if cost) or 0}.")
    elif result.undecided:
        screen.line(f"No design{found} is shown to have {targets(result)}, but some may have it.")
    elif result.has_target:
        screen.line(f"No design{found} has {targets(result)}.")


def _alternatives(screen: Screen, result: "Optimization", compared: str, found: str) -> None:
    """The cheapest design for each value of the `compared` key, and the values that have none."""
    cheapest = sorted((a.best for a in result.alternatives if a.best), key=lambda each: each.cost)
    screen.table(_designs(result, cheapest), f"The cheapest{found} for each value of {compared}:")
    unit = result.units[compared]
    hopeless = [quantity(a.value, unit) for a in result.alternatives if not (a.best or a.undecided)]
    if hopeless:
        screen.line(f"None{found} meets the target with {', '.join(hopeless)}.")
    undecided = [quantity(a.value, unit) for a in result.alternatives if a.undecided]
    if undecided:
        screen.line(f"The target is undecided for a design that could be the cheapest with {', '.join(undecided)}.")


def _thinned(front: Sequence["Candidate"], best: "Candidate | None") -> list["Candidate"]:
    """The designs nearest to evenly spaced costs, and the winner."""
    if len(front) <= _FRONT_ROWS:
        return list(front)
    step = (front[-1].cost - front[0].cost) / (_FRONT_ROWS - 1)
    costs = [front[0].cost + k * step for k in range(_FRONT_ROWS)]
    kept = {min((each.cost for each in front), key=lambda cost: abs(cost - aim)) for aim in costs}
    return [each for each in front if each.cost in kept or each is best]


def _designs(result: "Optimization", designs: Sequence["Candidate"]) -> TextTable:
    strict = result.reading == "strict"
    rows = [
        (
            f"{each.cost:#.4g}".rstrip("."),
            scientific(each.unreliability),
            scientific(each.content_unreliability if strict else each.strict_unreliability),
            *(quantity(each.values[key], unit) for key, unit in result.units.items()),
        )
        for each in designs
    ]
    header = "Cost", f"Q, {result.reading}", "content" if strict else "strict", *short_names(list(result.units))
    return table(header, "rrr" + "l" * len(result.units), rows)
