"""The tables on the circuit itself: its margins, its loop and its detectors."""

import math
from collections.abc import Iterable, Sequence

from coverage_fdir.analysis.result import Analysis
from coverage_fdir.readers.units import show
from coverage_fdir.reporting import wording
from coverage_fdir.reporting.tables import MOST_ROWS, Row, TextCell, TextTable, amount, table, yes
from coverage_fdir.results.records import LimitResult

_MOST_LOOPS = 20


def tightest_limits(result: Analysis, names: Sequence[str]) -> TextTable:
    """The limits of the configurations with these names, each on the phase where it has least margin."""
    found: dict[str, dict[str, LimitResult]] = {name: {} for name in names}
    for configuration in result.configurations:
        if (worst := found.get(wording.place(configuration))) is not None:
            for limit in configuration.limits:
                worst[limit.name] = min(worst.get(limit.name, limit), limit, key=lambda each: each.margin)
    return limits((name, list(worst.values())) for name, worst in found.items())


def limits(places: Iterable[tuple[str, Sequence[LimitResult]]], most: int | None = MOST_ROWS) -> TextTable:
    """Under each configuration's name. A limit that stands there more than once names its signal."""
    rows: Iterable[Row] = (
        [
            "" if k else name,
            limit.name + f" ({limit.signal})" * (sum(other.name == limit.name for other in own) > 1),
            amount(limit.stated_limit, limit.unit),
            *_figures(limit),
            TextCell(amount(limit.margin, limit.unit), bad=limit.margin < 0),
            yes(limit.proved),
        ]
        for name, own in places
        for k, limit in enumerate(own)
    )
    header = "Configuration", "Limit", "Value", "Less ripple", "Ellipsoid", "Exact", "Replayed", "Margin", "Holds"
    return table(header, "llrrrrrrr", rows, most)


def _figures(limit: LimitResult) -> Row:
    """Those that the margin is taken from. A search sets the linear models aside, and has the ripple in it."""
    if (found := limit.searched_extent) is not None:
        allowance = show(_gap(limit, found) - limit.margin, limit.unit, 2)
        return ["", "", "", TextCell(amount(found, limit.unit), note=f"searched, allow {allowance}")]
    tightened, peak = None if limit.limit == limit.stated_limit else limit.limit, limit.replayed_peak
    values = tightened, limit.ellipsoid_extent, limit.exact_extent, limit.replayed_extent
    *cells, replayed = ("" if each is None else amount(each, limit.unit) for each in values)
    if peak is not None and tightened is not None and math.isclose(_gap(limit, peak), limit.margin):
        return [*cells, TextCell(replayed, note=f"peak {amount(peak, limit.unit)}")]
    return [*cells, replayed]


def _gap(limit: LimitResult, peak: float) -> float:
    return (limit.stated_limit - peak) * (1 if limit.name.endswith(".max") else -1)


def loops(result: Analysis) -> TextTable:
    """Of the configurations that may be survived, or that are unstable. Those with the same figures share a row."""

    def figure(value: float, text: str) -> TextCell:
        return TextCell(text, bad=value <= 0) if math.isfinite(value) else TextCell("-")

    alike: dict[tuple[TextCell, ...], list[str]] = {}
    for each in result.configurations:
        if (loop := each.loop) is None or not (
            each.coverage or loop.phase_margin_degrees <= 0 or loop.gain_margin_db <= 0
        ):
            continue
        cells = (
            TextCell(amount(loop.crossover_hz, "Hz")),
            figure(loop.phase_margin_degrees, f"{loop.phase_margin_degrees:.0f}°"),
            figure(loop.gain_margin_db, f"{loop.gain_margin_db:.1f} dB"),
        )
        alike.setdefault(cells, []).append(wording.place(each))
    rows: Iterable[Row] = (
        [TextCell(name, note=f"and {len(others):,} more" * bool(others)), *cells]
        for cells, (name, *others) in alike.items()
    )
    return table(("Configuration", "Crossover", "Phase margin", "Gain margin"), "lrrr", rows, _MOST_LOOPS)


def detections(result: Analysis) -> TextTable:
    rows: Iterable[Row] = (
        [
            fault.name,
            " or ".join(seen.detectors) or "-",
            "-" if seen.seconds is None else show(seen.seconds, "s", 3),
            wording.max_delay(fault),
            TextCell(seen.status.replace("_", " "), bad=seen.status != "in_time" and bool(fault.strict_uncovered)),
        ]
        for fault in wording.costliest(result)
        if (seen := fault.detection)
    )
    return table(("First fault", "Seen first by", "Acts within", "Longest delay", "Verdict"), "llrrl", rows)


def windows(result: Analysis) -> TextTable:
    rows: Iterable[Row] = (
        [
            each.name,
            f"{each.side} {show(each.threshold, each.unit)}",
            amount(each.healthy_extent, each.unit),
            wording.window(each),
            TextCell(
                wording.soundness(each, result.first_faults),
                bad=wording.soundness(each, result.first_faults) != "sound",
            ),
        ]
        for each in result.detectors
    )
    return table(("Detector", "Threshold", "Healthy, at worst", "Window", "Verdict"), "lrrll", rows)
