"""Designs ranked by unreliability."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, ClassVar

from coverage_fdir.analysis.bounds import ALIKE, Bounds, how_to_narrow
from coverage_fdir.analysis.result import JSON_FORMAT, Analysis
from coverage_fdir.analysis.run import analyze
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, Notice
from coverage_fdir.progress import counted
from coverage_fdir.results.display import Displayed
from coverage_fdir.results.records import plain
from coverage_fdir.studies.deepening import deepened, deepened_for_target


@dataclass(frozen=True, eq=False)
class Comparison(Displayed):
    """`designs` are in the order given. `ranking` holds their positions, by the upper bound on Q, least first."""

    format: ClassVar[int] = JSON_FORMAT
    designs: tuple[Analysis, ...]
    ranking: tuple[int, ...]
    warnings: tuple[Notice, ...]
    reading: str = "content"
    """The reading that they are ranked under."""
    unknown_order: tuple[tuple[int, int], ...] = ()
    """The positions of each two designs whose bounds on Q overlap, so that either may be the more reliable."""

    @property
    def bounds(self) -> tuple[Bounds, ...]:
        """The bounds on Q that each design is ranked by, in the order given."""
        return tuple(_ranked_bounds(self.designs, self.reading))

    def to_dict(self) -> dict[str, Any]:
        """The comparison as strict JSON data.

        Returns:
            Each design's data, the ranking and the warnings.
        """
        designs = [result.to_dict() for result in self.designs]
        return {
            "format": JSON_FORMAT,
            "designs": designs,
            "ranking": list(self.ranking),
            "warnings": plain(self.warnings),
            "reading": self.reading,
            "unknown_order": plain(self.unknown_order),
        }


def compare(designs: Sequence[Design], *, max_unreliability: float | None = None) -> Comparison:
    """Analyse each design and rank them by unreliability, at the worst tolerance corner. Invalid designs come last.

    The reading is the strict one if any of the `designs` has it. A warning says if the other would rank them otherwise.
    Where the bounds on two designs' Q overlap, more faults are followed, unless a design states `analysis.max_faults`.
    Any two that still overlap are in `unknown_order`.

    Args:
        designs: Each from `load_design`.
        max_unreliability: A target for Q. More faults are followed for a design whose bounds lie on both sides of it.

    Returns:
        Their analyses and their ranking.
    """
    if not designs:
        raise InputError("There is nothing to compare. Give two or more designs.")
    results = [deepened_for_target(analyze(design), max_unreliability) for design in counted(designs, "designs")]
    reading = common_reading(results)
    results = _deepened_until_parted(results, reading)
    bounds = _ranked_bounds(results, reading)
    ranking = sorted(range(len(results)), key=lambda k: (not results[k].valid_at_all_corners, bounds[k].high))
    valid = [k for k in ranking if results[k].valid_at_all_corners]
    unknown = [(a, b) for a, b in combinations(valid, 2) if bounds[a].overlap(bounds[b])]
    known = [(a, b) for a, b in combinations(valid, 2) if (a, b) not in unknown]
    warnings = (
        *_unlike_terms(results, bounds),
        *_unknown_order(results, bounds, unknown),
        *_readings_disagree(results, reading, known),
    )
    return Comparison(tuple(results), tuple(ranking), warnings, reading, tuple(unknown))


def _ranked_bounds(results: Sequence[Analysis], reading: str) -> list[Bounds]:
    """Return the bounds on each design's Q at the end of the shortest mission."""
    hours = min(result.mission_hours for result in results)
    return [result.bounds_on_unreliability(reading, hours) for result in results]


def _deepened_until_parted(analysed: Sequence[Analysis], reading: str) -> list[Analysis]:
    """Return the analyses once no overlap that matters can be narrowed. The widest bounds are narrowed first."""
    results, at_their_deepest = list(analysed), set[int]()
    valid = [k for k, result in enumerate(results) if result.valid_at_all_corners]
    while True:
        bounds = _ranked_bounds(results, reading)
        in_doubt = {k for a, b in combinations(valid, 2) if bounds[a].leave_choice_open(bounds[b]) for k in (a, b)}
        widths = {k: bounds[k].high - bounds[k].low for k in sorted(in_doubt - at_their_deepest)}
        if not widths:
            return results
        widest = max(widths, key=widths.__getitem__)
        deeper = deepened(results[widest], reading)
        if deeper is None:
            at_their_deepest.add(widest)
        else:
            results[widest] = deeper


def _unlike_terms(results: Sequence[Analysis], bounds: Sequence[Bounds]) -> Iterator[Notice]:
    """Yield a warning for each way in which the designs are not measured alike."""
    missions = {result.mission_hours for result in results}
    if len(missions) > 1:
        message = f"The missions differ in length, so the ranking is by nominal Q at the shortest, {min(missions):g} h."
        yield Notice("different_missions", message)
    if len({result.reading for result in results}) > 1:
        message = "The designs are judged under different readings, so the ranking is by the strict one for all."
        yield Notice("different_readings", message)
    if len({result.set for result in results} - {"none"}) > 1:
        message = 'Some designs are measured on ellipsoids and some on exact sets. Set analysis.set = "exact" for all.'
        yield Notice("different_sets", message)
    kept = [f"{each.name} {q.high:.3g}" for each, q in zip(results, bounds, strict=True) if each.design.maintenance]
    if kept:
        yield Notice("maintained", f"The ranking is by Q with repairs and tests: {', '.join(kept)}.")


def _unknown_order(
    results: Sequence[Analysis], bounds: Sequence[Bounds], pairs: Sequence[tuple[int, int]]
) -> Iterator[Notice]:
    """Yield a warning for each of these overlapping pairs, unless the two are as good as equal."""
    for a, b in pairs:
        if not bounds[a].are_alike(bounds[b]):
            message = (
                f"The order of {results[a].name} (Q = {bounds[a]}) and {results[b].name} (Q = {bounds[b]}) is unknown, "
                f"as their bounds overlap. {how_to_narrow(results[a].max_faults, results[b].max_faults)}."
            )
            yield Notice("unknown_order", message)


def _readings_disagree(results: Sequence[Analysis], used: str, pairs: Sequence[tuple[int, int]]) -> Iterator[Notice]:
    """Yield a warning for the first of these pairs (better, worse) that the other reading is sure to reverse."""
    other = other_reading(used)
    bounds = _ranked_bounds(results, other)
    for better, worse in pairs:
        if bounds[better].low > (1 + ALIKE) * bounds[worse].high:
            reason = results[better if used == "content" else worse].readings_differ
            message = (
                f"The readings disagree: under the {other} reading, {results[worse].name} ({bounds[worse].high:.3g}) "
                f"beats {results[better].name} ({bounds[better].high:.3g})."
            )
            yield Notice("readings_disagree", f"{message} {reason}" if reason else message)
            return


def common_reading(results: Sequence[Analysis]) -> str:
    """The one under which these are set side by side: strict if any of them asks for it."""
    return "strict" if any(each.reading == "strict" for each in results) else "content"


def other_reading(reading: str) -> str:
    return "content" if reading == "strict" else "strict"


def ranked_figure(result: Analysis, reading: str, hours: float) -> float:
    """Q under one reading: at the worst tolerance corner, or the nominal one if `hours` is not the design's mission."""
    return result.bounds_on_unreliability(reading, hours).high
