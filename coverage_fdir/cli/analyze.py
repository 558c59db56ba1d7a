"""The `analyze` and `compare` commands."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coverage_fdir.cli.options import Asil, AsJson, DesignName, Settings, Sil, load, print_json
from coverage_fdir.reporting.text import REMARKS, tell, warn

if TYPE_CHECKING:
    from coverage_fdir.analysis.result import Analysis
    from coverage_fdir.studies.compare import Comparison


def _checked(report: Path | None) -> Path | None:
    if report is not None:
        from coverage_fdir.reporting.html import check_report_path

        check_report_path(report)
    return report


Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", callback=_checked, help="Also write a self-contained HTML report.")
]
MaxUnreliability = Annotated[
    float | None,
    typer.Option(metavar="Q", help="Exit with status 1 unless the unreliability is shown to be at most Q."),
]
SingleFaultTolerant = Annotated[
    bool, typer.Option("--single-fault-tolerant", help="Exit with status 1 unless every single fault is covered.")
]


def analyze(
    design: DesignName,
    as_json: AsJson = False,
    settings: Settings = None,
    details: Annotated[bool, typer.Option("--details", help="Also print every fault, limit and sequence.")] = False,
    report: Report = None,
    max_unreliability: MaxUnreliability = None,
    single_fault_tolerant: SingleFaultTolerant = False,
    asil: Asil = None,
    sil: Sil = None,
) -> None:
    """Which faults a design survives, and how likely it is to fail in its mission."""
    from coverage_fdir.analysis.run import analyze
    from coverage_fdir.studies.deepening import deepened_for_target

    result = deepened_for_target(analyze(load(design, settings, asil, sil)), max_unreliability)
    missed = _missed([result], max_unreliability, single_fault_tolerant)
    with _then_write(result, report):
        if as_json:
            print_json(result.to_dict())
        else:
            from coverage_fdir.reporting.terminal import print_analysis

            print_analysis(result, details)
        # The terminal has led with an invalid design's reason, and once is enough.
        warn(result.warnings, skip={*(() if details else REMARKS), *(() if as_json else ["invalid_design"])})
    _finish(missed)


def compare(
    designs: Annotated[list[str], typer.Argument(metavar="DESIGN...", help="Design files or bundled examples.")],
    as_json: AsJson = False,
    settings: Settings = None,
    report: Report = None,
    max_unreliability: MaxUnreliability = None,
    single_fault_tolerant: SingleFaultTolerant = False,
    asil: Asil = None,
    sil: Sil = None,
) -> None:
    """Rank designs by unreliability. --set and the targets apply to each."""
    from coverage_fdir.studies.compare import compare

    comparison = compare([load(design, settings, asil, sil) for design in designs], max_unreliability=max_unreliability)
    missed = _missed(comparison.designs, max_unreliability, single_fault_tolerant)
    with _then_write(comparison, report):
        if as_json:
            print_json(comparison.to_dict())
        else:
            from coverage_fdir.reporting.terminal import print_comparison

            print_comparison(comparison)
        warn(comparison.warnings)
        first, *others = comparison.designs
        shared = [notice for notice in first.warnings if others and all(notice in each.warnings for each in others)]
        warn(shared, "each design")
        for result in comparison.designs:
            warn((notice for notice in result.warnings if notice not in shared), result.name)
    _finish(missed)


@contextmanager
def _then_write(result: "Analysis | Comparison", report: Path | None) -> Iterator[None]:
    """Even if the printing is cut short, as by `| head`: an old report would pass for this one."""
    try:
        yield
    finally:
        if report is not None:
            from coverage_fdir.reporting.html import write_report

            write_report(result, report)


def _missed(results: Sequence["Analysis"], max_unreliability: float | None, tolerant: bool) -> list[str]:
    return [f"{each.name}: {miss}" for each in results for miss in each.missed_targets(max_unreliability, tolerant)]


def _finish(missed: list[str]) -> None:
    from coverage_fdir.analysis.bounds import UNDECIDED

    for miss in missed:
        tell(f"target not met: {miss}." if UNDECIDED in miss else f"target missed: {miss}")
    if missed:
        raise typer.Exit(1)
