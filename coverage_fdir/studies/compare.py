"""Designs ranked by unreliability."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, ClassVar

from coverage_fdir.analysis.queries.readings import reading_figures, unreliability_at, unreliability_with_upkeep
from coverage_fdir.analysis.result import JSON_FORMAT, Analysis
from coverage_fdir.analysis.run import analyze
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, Notice
from coverage_fdir.progress import counted
from coverage_fdir.results.display import Displayed
from coverage_fdir.results.records import plain

_SAME = 1e-3


@dataclass(frozen=True, eq=False)
class Comparison(Displayed):
    """`designs` are in the order given. `ranking` holds their positions, best first."""

    format: ClassVar[int] = JSON_FORMAT
    designs: tuple[Analysis, ...]
    ranking: tuple[int, ...]
    warnings: tuple[Notice, ...]
    reading: str = "content"
    """The reading that they are ranked under."""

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
        }


def compare(designs: Sequence[Design]) -> Comparison:
    """Analyse each design and rank them by unreliability, at the worst tolerance corner. Invalid designs come last.

    The reading is the strict one if any of the `designs` has it. A warning says if the other would rank them otherwise.

    Args:
        designs: Each from `load_design`.

    Returns:
        Their analyses and their ranking.
    """
    if not designs:
        raise InputError("There is nothing to compare. Give two or more designs.")
    results = tuple(analyze(design) for design in counted(designs, "designs"))
    warnings = []
    hours = min(result.mission_hours for result in results)
    same_mission = all(result.mission_hours == hours for result in results)
    if not same_mission:
        message = f"The missions differ in length, so the ranking is by nominal Q at the shortest, {hours:g} h."
        warnings.append(Notice("different_missions", message))
    if len({result.reading for result in results}) > 1:
        message = "The designs are judged under different readings, so the ranking is by the strict one for all."
        warnings.append(Notice("different_readings", message))
    if len({result.set for result in results} - {"none"}) > 1:
        message = 'Some designs are measured on ellipsoids and some on exact sets. Set analysis.set = "exact" for all.'
        warnings.append(Notice("different_sets", message))

    def ranking(reading: str) -> tuple[int, ...]:
        figures = [(not each.valid_at_all_corners, ranked_figure(each, reading, hours)) for each in results]
        return tuple(sorted(range(len(results)), key=figures.__getitem__))

    used = common_reading(results)
    other = other_reading(used)
    order = ranking(used)
    if kept := [f"{each.name} {ranked_figure(each, used, hours):.3g}" for each in results if each.design.maintenance]:
        warnings.append(Notice("maintained", f"The ranking is by Q with repairs and tests: {', '.join(kept)}."))
    for better, worse in ((results[a], results[b]) for a, b in combinations(order, 2)):
        first, second = (ranked_figure(each, other, hours) for each in (better, worse))
        if worse.valid_at_all_corners and first > second * (1 + _SAME):
            reason = better.readings_differ if used == "content" else worse.readings_differ
            message = (
                f"The readings disagree: under the {other} reading, {worse.name} ({second:.3g}) "
                f"beats {better.name} ({first:.3g})."
            )
            warnings.append(Notice("readings_disagree", f"{message} {reason}" if reason else message))
            break
    return Comparison(results, order, tuple(warnings), used)


def common_reading(results: Sequence[Analysis]) -> str:
    """The one under which these are set side by side: strict if any of them asks for it."""
    return "strict" if any(each.reading == "strict" for each in results) else "content"


def other_reading(reading: str) -> str:
    return "content" if reading == "strict" else "strict"


def ranked_figure(result: Analysis, reading: str, hours: float) -> float:
    """Q under one reading: at the worst tolerance corner, or the nominal one if `hours` is not the design's mission."""
    is_own_mission = hours == result.mission_hours
    if result.design.maintenance:
        return unreliability_with_upkeep(result, hours, reading, at_corners=is_own_mission)
    if not is_own_mission:
        return unreliability_at(result, hours, reading)
    nominal, corners = reading_figures(result, reading).unreliability, result.tolerances
    if corners is None:
        return nominal
    return max(nominal, corners.strict_unreliability if reading == "strict" else corners.unreliability)
