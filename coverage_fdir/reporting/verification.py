"""A verification in words, for the screen and for the report."""

import math

from coverage_fdir.readers.units import show
from coverage_fdir.reporting.console import Screen
from coverage_fdir.reporting.tables import MOST_ROWS, TextTable, table
from coverage_fdir.results.verification import Check, Verification


def checks(verification: Verification, most: int | None = MOST_ROWS) -> TextTable:
    """A fault's name stands in its first row only."""
    faults = [each.fault or "healthy" for each in verification.checks]
    rows = (
        (fault * (fault != above), *_cells(check))
        for fault, above, check in zip(faults, ["", *faults], verification.checks, strict=False)
    )
    return table(("First fault", "Run", "Signal", "Limit", "Ours", "ngspice", "Gap", ""), "lllrrrrl", rows, most)


def _cells(check: Check) -> tuple[str, ...]:
    ours, theirs = ("none" if math.isnan(each) else show(each, check.unit, 5) for each in (check.ours, check.ngspice))
    side = "≥" if str(check.limit_name).endswith(".min") else "≤"
    limit = f"{side} {show(check.limit, check.unit)}" if check.limit_name else ""
    gap = "" if math.isnan(check.gap) else f"{100 * check.gap:.2f} %"
    return check.run, check.signal, limit, ours, theirs, gap, "" if check.status == "agrees" else check.status.upper()


def verdict(verification: Verification) -> str:
    count, tolerance = len(verification.checks), f"{100 * verification.tolerance:g} %"
    share = f"all {count}" if verification.agrees else f"{count - len(verification.disagreements)} of {count}"
    far = sum(each.status == "agrees" and each.gap > verification.tolerance for each in verification.checks)
    but = f", but for {far} on which it agrees only that the limit is far exceeded" if far else ""
    return f"ngspice agrees on {share} figures, within {tolerance} of each excursion or time{but}."


def remarks(verification: Verification) -> list[str]:
    averaged = (
        "The analysis is on the averaged model. Ours is the same design on the switched model, "
        "and no limit that the analysis has holding may be crossed."
    )
    return [
        *(f"{each.fault or 'healthy'}, {each.run}: {each.note}." for each in verification.checks if each.note),
        *(f"{fault} is not run: {reason}." for fault, reason in verification.skipped.items()),
        *[averaged] * (verification.model == "averaged"),
    ]


def print_verification(verification: Verification) -> None:
    screen = Screen()
    screen.line(verification.name, "bold")
    screen.table(checks(verification, None))
    screen.line()
    screen.line(verdict(verification), "bold")
    for remark in remarks(verification):
        screen.line(remark)
