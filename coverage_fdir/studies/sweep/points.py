"""The work that a worker does: some points in, their results out."""

import hashlib
import json
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from coverage_fdir.analysis.batching import Task, run_batched
from coverage_fdir.analysis.queries.readings import reading_figures
from coverage_fdir.analysis.run import studying
from coverage_fdir.design.load import build
from coverage_fdir.design.model import Source, source_of
from coverage_fdir.design.tables.optimization import read_problem
from coverage_fdir.errors import InputError, SolverError
from coverage_fdir.studies.keys import named_files, reason_of
from coverage_fdir.studies.sweep.table import COVERAGE, Cell
from coverage_fdir.version import __version__

Result = dict[str, Cell]
"""Cells by column. One that is left out is empty."""

_MISSING, _UNREADABLE = "missing", "unreadable"


@dataclass(frozen=True)
class Job:
    """`files` holds the digest of each file that the design names, as it was when the sweep began."""

    source: Source
    files: Mapping[str, str]
    version: str
    stacked: bool = False
    """Whether points gain from running side by side. Others would only keep each other's memory."""


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, default=str).encode()).hexdigest()[:12]


def file_digest(source: Source, name: str) -> str:
    """A circuit's covers the libraries and symbols that it draws on."""
    try:
        if not (path := source.folder / name).is_file():
            return _MISSING
        others = named_files(source.document)
        if others.pop("converter.file", None) and name not in others.values():
            from coverage_fdir.readers.stage import load_deck

            with suppress(InputError):
                return digest(list(load_deck(path).files.digests.values()))
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return _UNREADABLE


def solve(job: Job, batch: Sequence[Mapping[str, Any]]) -> tuple[list[Result], float]:
    """The result for each point's settings, and the seconds that they took."""
    if job.version != __version__:
        raise InputError(
            f"A worker has coverage-fdir {__version__}, not {job.version}. Install the same release on all."
        )
    start = time.perf_counter()
    groups = [batch] if job.stacked else [[settings] for settings in batch]
    results = [result for group in groups for result in _results(job.source, group)]
    for name, expected in job.files.items():
        if (found := file_digest(job.source, name)) != expected:
            changed = "has changed since the sweep began, or a worker sees another file there"
            cause = f"is {found} on a worker" if found in (_MISSING, _UNREADABLE) else changed
            raise InputError(
                f"{job.source.folder / name} {cause}. "
                "Put the same file at that path for every worker, and run the command again."
            )
    return results, time.perf_counter() - start


def failure(reason: str) -> Result:
    return {"status": "failed", "reason": reason}


def _results(source: Source, batch: Sequence[Mapping[str, Any]]) -> list[Result]:
    """The points are analysed side by side, so that their configurations fill the same stacks."""
    try:
        return run_batched([_result(source, settings) for settings in batch])
    except Exception as error:  # One point that trips a defect must not cost the others.
        if len(batch) == 1:
            return [_failure_of(error, source)]
    return [result for settings in batch for result in _results(source, [settings])]


def _failure_of(error: Exception, source: Source) -> Result:
    expected = isinstance(error, InputError | SolverError)
    return failure(reason_of(error, source) if expected else f"unexpected {type(error).__name__}: {error}")


def _result(source: Source, settings: Mapping[str, Any]) -> Task[Result]:
    try:
        design = build(source, settings)
        result, document = (yield from studying(design)), source_of(design).document
        cost = sum(read_problem(document).costs(document).values()) if document.get("cost") else None
    except (InputError, SolverError) as error:
        return _failure_of(error, source)
    valid, judged = result.valid_at_all_corners, reading_figures(result)
    coverages = {
        each.name: each.strict_coverage if result.reading == "strict" else each.coverage for each in result.first_faults
    }
    return {
        "status": "ok" if valid else "invalid",
        "unreliability": judged.unreliability,
        "worst_unreliability": result.worst_unreliability,
        "reliability": judged.reliability,
        "mttf_hours": judged.mttf_hours,
        "cost": cost,
        "single_fault_tolerant": "yes" if result.single_fault_tolerant else "no",
        "least_coverage": min(coverages.values(), default=None),
        **{COVERAGE + name: coverage for name, coverage in coverages.items()},
        "reading": result.reading,
        "content_unreliability": result.unreliability,
        "strict_unreliability": result.strict_unreliability,
        "least_unreliability": result.bounds_on_unreliability().low,
        "assumes": ", ".join(result.assumes),
        "set": result.set,
        "warnings": " ".join(sorted({notice.code for notice in result.warnings})),
        "reason": "" if valid else result.warnings[0].message,
    }
