"""The tables of an analysis or a comparison."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from coverage_fdir.analysis.queries.model import output_units
from coverage_fdir.analysis.queries.readings import reading_figures
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.design.model import Input
from coverage_fdir.readers.units import show
from coverage_fdir.reporting import wording
from coverage_fdir.reporting.tables import MOST_ROWS, Row, TextCell, TextTable, amount, table, yes
from coverage_fdir.results.records import FaultResult
from coverage_fdir.studies.compare import Comparison, common_reading, other_reading, ranked_figure


def ranking(comparison: Comparison) -> TextTable:
    reading = comparison.reading

    def row(rank: int, result: Analysis) -> Row:
        worst = wording.scientific(ranked_figure(result, reading, result.mission_hours))
        costs = reading_figures(result, reading).contributions[:1]
        return [
            str(rank),
            TextCell(result.name, note="".join(f"costs most: {wording.culprit(cost)}" for cost in costs)),
            TextCell(wording.unreliability(result, reading), note=f"worst corner {worst}" if result.tolerances else ""),
            wording.unreliability(result, other_reading(reading)) if modelled else "",
            wording.hours(result.mission_hours),
            wording.mttf(result, reading),
            TextCell(wording.tolerance_of_faults(result), bad=not result.valid_at_all_corners),
        ]

    modelled = any(result.set != "none" for result in comparison.designs)
    rows = (row(rank, comparison.designs[place]) for rank, place in enumerate(comparison.ranking, 1))
    figures = f"Q, {reading}" if modelled else "Unreliability", f"Q, {other_reading(reading)}"
    return table(("Rank", "Design", *figures, "Mission", "MTTF", "Single faults"), "llrrrrr", rows)


def coverages(ranked: Sequence[Analysis]) -> TextTable:
    """Each first fault's coverage in each of the designs, which are named by their rank."""
    strict = common_reading(ranked) == "strict"

    def cell(fault: FaultResult) -> TextCell:
        main, other = _coverage(fault, strict), _coverage(fault, not strict).text
        return main._replace(note=f"{'content' if strict else 'strict'} {other}" * (other != main.text))

    columns = [{fault.name: fault for fault in wording.costliest(result)} for result in ranked]
    rows: Iterable[Row] = (
        [name, *(cell(column[name]) if name in column else "-" for column in columns)]
        for name in dict.fromkeys(name for column in columns for name in column)
    )
    return table(("First fault", *(f"Design {k + 1}" for k in range(len(ranked)))), "l" + "r" * len(ranked), rows)


def fmea(result: Analysis, most: int = MOST_ROWS, effects: bool = True) -> TextTable:
    """With `effects`, a cause stands under the coverage of the design's reading."""
    modelled, strict = result.set != "none", result.reading == "strict"
    rows: Iterable[Row] = (
        [
            TextCell(fault.name, note=fault.effect if effects else ""),
            str(fault.count),
            wording.fit(fault.rate_per_hour),
            _coverage(fault, False, effects and not (strict and modelled)),
            _coverage(fault, True, effects and strict) if modelled else "",
            TextCell(wording.basis(fault), bad=fault.basis == "not_examined"),
            wording.fit(wording.uncovered_rate(result, fault)),
            "" if fault.max_delay_status == "not_evaluated" else _deadline(fault, effects),
        ]
        for fault in wording.costliest(result)
    )
    header = ("First fault" + " and its effect" * effects, "Count", "FIT each", "Content" if modelled else "Coverage")
    return table((*header, "Strict", "Basis", "FIT uncovered", "Longest delay"), "lrrrrlrr", rows, most)


def contributions(result: Analysis, most: int = 10) -> TextTable:
    every = reading_figures(result).contributions
    costs, rest = every[:most], every[most:]
    rows: list[Row] = [
        [f"{wording.culprit(cost)}: {cost.cause}", wording.scientific(cost.probability), _share(cost.share)]
        for cost in costs
    ]
    if rest:
        probability, share = sum(cost.probability for cost in rest), sum(cost.share for cost in rest)
        rows.append([f"{len(rest):,} more", wording.scientific(probability), _share(share)])
    return table(("Last fault: limit or cause", "Probability", "Share of Q"), "lrr", rows)


def sequences(result: Analysis) -> TextTable:
    rows: Iterable[Row] = (
        [", then ".join(s.faults), wording.scientific(s.probability), _share(s.share)]
        for s in wording.sequences(result)
    )
    return table(("Sequence", "Probability", "Share of Q"), "lrr", rows)


def corners(result: Analysis) -> TextTable:
    assert result.tolerances
    worst_first = sorted(
        result.tolerances.corners,
        key=lambda each: (
            each.valid,
            -(each.strict_unreliability if result.reading == "strict" else each.unreliability),
        ),
    )
    rows: Iterable[Row] = (
        [
            each.name,
            *map(wording.scientific, (each.unreliability, each.strict_unreliability)),
            each.set,
            yes(each.valid),
        ]
        for each in worst_first
    )
    return table(("Corner, worst first", "Q, content", "Q, strict", "Set", "Valid"), "lrrrr", rows, 16)


def corner_faults(result: Analysis, most: int | None = MOST_ROWS) -> TextTable:
    assert result.tolerances
    least, delays = result.tolerances.coverage, result.tolerances.max_delay_seconds
    rows: Iterable[Row] = (
        [
            fault.name,
            wording.coverage(fault.coverage, fault.uncovered),
            wording.coverage(least[fault.name]),
            _worst_delay(fault, delays[fault.name]) if fault.name in delays else "",
        ]
        for fault in wording.costliest(result)
    )
    return table(("First fault", "Nominal content", "Least content", "Longest delay at worst"), "lrrr", rows, most)


def common_bounds(result: Analysis) -> TextTable:
    assert result.tolerances
    units = output_units(result)
    rows: Iterable[Row] = (
        [
            bound.configuration,
            bound.reason or ", ".join(f"{q} ±{show(w, units.get(q, ''))}" for q, w in bound.half_widths.items()),
            yes(bound.proved),
        ]
        for bound in result.tolerances.common_bounds
    )
    return table(("Configuration", "Half-widths of one ellipsoid for all corners", "Proved"), "llr", rows)


def profile(result: Analysis) -> TextTable:
    found = result.profile
    assert found
    worst = (wording.scientific(found.worst_case_unreliability), wording.hours(found.worst_case_mttf_hours))
    weighted = wording.hours(found.weighted_mtbf_hours)
    rows: list[Row] = [
        [
            TextCell("Averaged rates", note=f"over {found.rows:,} rows; the result of this report"),
            *(wording.unreliability(result), wording.mttf(result), wording.hours(found.mtbf_hours)),
        ],
        [TextCell("Worst row throughout", note=found.worst_case), *worst, wording.hours(found.worst_case_mtbf_hours)],
        [TextCell("Weighted MTBF", note="the mean of the rows' MTBFs, which flatters"), "-", "-", weighted],
    ]
    return table(("Reading", "Unreliability", "MTTF", "MTBF to the first fault"), "lrrr", rows)


def rates(result: Analysis) -> TextTable:
    rows: Iterable[Row] = (
        [rate.part, wording.fit(rate.rate_per_hour), rate.model, _listed(rate.factors), _listed(rate.conditions)]
        for rate in sorted(result.rates, key=lambda rate: -rate.rate_per_hour)
    )
    return table(("Part", "FIT each", "Model", "Factors", "Conditions"), "lrlll", rows)


def envelope(result: Analysis) -> TextTable:
    """The inputs' ranges and the requirements."""
    design = result.design
    units = output_units(result)
    spans = [(_movement(i), i.name, (i.low, i.high), i.unit) for i in design.inputs]
    for kind, ranges in (("steady limit", design.requirements), ("transient limit", design.transient_requirements)):
        spans += [(kind, name, ends, units.get(name, "")) for name, ends in ranges.items()]
    rows: Iterable[Row] = ([name, kind, *(amount(end, unit) for end in ends)] for kind, name, ends, unit in spans)
    return table(("Quantity", "Kind", "Min", "Max"), "llrr", rows)


def single_points(result: Analysis) -> list[str]:
    """The single points of failure, the costliest first."""
    points = set(result.single_points_of_failure)
    return [fault.name for fault in wording.costliest(result) if fault.name in points]


def _movement(entry: Input) -> str:
    if entry.step is None or not entry.deviation:
        return "input"
    if not entry.step:
        return "input, slow"
    return f"input, {'swings' if entry.repeats else 'steps'} of {show(entry.step, entry.unit)}"


def _worst_delay(fault: FaultResult, seconds: float) -> str:
    return wording.max_delay(replace(fault, max_delay_seconds=seconds)) if seconds else "none"


def _coverage(fault: FaultResult, strict: bool, cause: bool = False) -> TextCell:
    inside, outside, why = (
        (fault.strict_coverage, fault.strict_uncovered, fault.strict_cause)
        if strict
        else (fault.coverage, fault.uncovered, fault.cause)
    )
    return TextCell(
        wording.coverage(inside, outside), bool(outside and fault.rate_per_hour != 0), note=(why or "") * cause
    )


def _deadline(fault: FaultResult, limit: bool) -> TextCell:
    longest = (fault.max_delay_seconds or 0.0) if fault.max_delay_status == "limited" else math.inf
    late = fault.max_delay_status == "none" or (fault.delay_seconds or 0) > longest
    return TextCell(wording.max_delay(fault), late, note=(fault.max_delay_limit or "") * limit)


def _share(share: float) -> TextCell:
    return TextCell(wording.percent(share), bar=share)


def _listed(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.4g}".replace(" ", "\N{NO-BREAK SPACE}") for name, value in values.items())
