"""Who wins: a comparison's verdict, and an optimisation's front as CSV and its winner as a design file."""

from pathlib import Path

import tomli_w

from coverage_fdir.analysis.bounds import ALIKE, Bounds
from coverage_fdir.design.document import with_values
from coverage_fdir.design.model import Source
from coverage_fdir.reporting.cells import csv_text
from coverage_fdir.reporting.studies import PREFIXED, quantity
from coverage_fdir.studies.compare import Comparison
from coverage_fdir.studies.keys import files_from
from coverage_fdir.studies.optimize.run import Optimization


def ranking_verdict(comparison: Comparison) -> str:
    """Return the verdict of a comparison. It names a winner only if no other design's bounds on Q overlap its own."""
    designs, bounds = comparison.designs, comparison.bounds
    valid = [place for place in comparison.ranking if designs[place].valid_at_all_corners]
    if not valid:
        return "No design meets its own requirements when healthy."
    best, *others = valid
    rivals = [k for k in others if (best, k) in comparison.unknown_order or bounds[k] == bounds[best]]
    if rivals:
        names = _listed([designs[k].name for k in (best, *rivals)])
        if not all(bounds[k].are_alike(bounds[best]) for k in rivals):
            return f"Which is the most reliable is unknown: the bounds on the unreliability of {names} overlap."
        is_exact = not any(best in pair for pair in comparison.unknown_order)
        return f"Equally reliable: {names}." if is_exact else f"Equally reliable, within {100 * ALIKE:g} %: {names}."
    verdict = f"Most reliable: {designs[best].name}."
    if not others or not bounds[best].high or designs[others[0]].mission_hours != designs[best].mission_hours:
        return verdict
    runner_up = Bounds(min(bounds[k].low for k in others), bounds[others[0]].high)
    if bounds[best].are_close and runner_up.are_close:
        return f"{verdict} The next is {runner_up.high / bounds[best].high:.3g} times as likely to fail."
    return f"{verdict} The next is at least {runner_up.low / bounds[best].high:.3g} times as likely to fail."


def _listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}"


def front_csv(result: Optimization) -> str:
    rows = (
        (
            *each.values.values(),
            *(each.cost, each.unreliability, "yes" if each.single_fault_tolerant else "no", each.set),
            *(each.content_unreliability, each.strict_unreliability, ", ".join(each.assumes)),
        )
        for each in result.front
    )
    verdicts = "cost", "worst_unreliability", "single_fault_tolerant", "set"
    return csv_text((*result.units, *verdicts, "content_unreliability", "strict_unreliability", "assumes"), rows)


def design_toml(source: Source, result: Optimization, folder: Path) -> str:
    """The winner as a design file for `folder`, from which the files that it names can still be found."""
    assert result.best is not None
    typed = {
        key: quantity(result.best.values[key], unit, 13) if unit in PREFIXED else result.best.settings[key]
        for key, unit in result.units.items()
    }
    document = with_values(source.document, typed)
    return tomli_w.dumps(with_values(document, files_from(folder, document, source.folder)))
