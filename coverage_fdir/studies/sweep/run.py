"""Running a sweep, and reading one back."""

import math
import os
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from converters.batched import BatchedConverter
from coverage_fdir.analysis.bounds import Bounds
from coverage_fdir.analysis.findings.codes import DISQUALIFYING
from coverage_fdir.analysis.result import JSON_FORMAT
from coverage_fdir.design.model import Design, Source, source_of
from coverage_fdir.errors import InputError
from coverage_fdir.progress import Progress
from coverage_fdir.results.records import plain
from coverage_fdir.studies.keys import named_files
from coverage_fdir.studies.sweep.grid import Grid, first_design, read_grid
from coverage_fdir.studies.sweep.journal import Journal, exclusive
from coverage_fdir.studies.sweep.points import Job, digest, file_digest
from coverage_fdir.studies.sweep.pools import open_pool, solved
from coverage_fdir.studies.sweep.table import Layout, Origin, columns_for, read_rows
from coverage_fdir.version import __version__

Vary = Mapping[str, str | Iterable[Any]]

_NO_EFFECT = ("name", "description", "optimize")


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The rows of a sweep in point order, as an array for each column of its CSV. An empty number is NaN.

    `units` has the varied keys in order, each with its unit: "1" for a pure number and "text" for text.
    `points` is the size of the grid, of which an unfinished sweep has fewer rows. `version` is the release that ran it.
    """

    units: Mapping[str, str]
    points: int
    version: str
    columns: Mapping[str, NDArray[Any]]

    @property
    def complete(self) -> bool:
        return len(self.columns["point"]) == self.points

    def to_dict(self) -> dict[str, Any]:
        """The sweep as strict JSON data."""
        columns = {name: plain(column.tolist()) for name, column in self.columns.items()}
        facts = {"version": self.version, "units": dict(self.units), "points": self.points, "complete": self.complete}
        return {"format": JSON_FORMAT, **facts, "columns": columns}

    def __repr__(self) -> str:
        return f"<Sweep of {', '.join(self.units)}: {len(self.columns['point']):,} of {self.points:,} points>"


def sweep(
    design: Design,
    vary: Vary,
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Analyse a design at every combination of values.

    Args:
        design: From `load_design`.
        vary: By dotted key, a list of values in the file's units, or a range such as "4uH:6uH:5".
        out: A CSV file that rows go to as they finish. The same call carries on in a file that was left unfinished.
        jobs: The number of processes, by default one for each core.
        scheduler: The address of a Dask cluster to use instead.
        executor: One of your own to use instead. The result is the same.
        progress: Called with the points done and their total.

    Returns:
        A row for each point: what `analyze` gives there, to 15 digits, or the reason that it gives nothing.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sweep.csv") if out is None else out
        write_sweep(design, vary, path, jobs, scheduler, executor, progress)
        return read_sweep(path)


def write_sweep(
    design: Design,
    vary: Vary,
    out: str | os.PathLike[str],
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> int:
    """`sweep`, holding no rows in memory. Gives the number of rows that the file already had."""
    source = source_of(design)
    grid = read_grid(source, vary)
    files = {name: file_digest(source, name) for name in _files(source, grid)}
    first = first_design(source, grid)
    job = Job(source, files, __version__, isinstance(first.converter, BatchedConverter))
    layout = _layout(job, grid, first)
    with open_pool(jobs, scheduler, executor) as pool, exclusive(out) as path:
        journal = Journal(path, layout)
        done = kept = journal.done
        if progress:
            progress(done, len(grid))
        titles = layout.columns[len(grid.axes) :]
        for results in solved(pool, job, grid, journal.missing()):
            journal.append(
                {
                    point: layout.line(point, [*grid.cells(point), *map(row.get, titles)])
                    for point, row in results.items()
                }
            )
            done += len(results)
            if progress:
                progress(done, len(grid))
        journal.finish()
    return kept


def _files(source: Source, grid: Grid) -> list[str]:
    varied = ({axis.key: value} for axis in grid.axes for value in axis.settings if isinstance(value, str | dict))
    return sorted({name for table in (source.document, *varied) for name in named_files(table).values()})


def _layout(job: Job, grid: Grid, design: Design) -> Layout:
    faults = dict.fromkeys(
        [*(fault.name for fault in design.converter.faults(design.converter.healthy)), *design.series]
    )
    document = {key: value for key, value in job.source.document.items() if key not in _NO_EFFECT}
    own_files = [job.files[name] for name in named_files(document).values()]
    axes = [(axis.key, axis.settings) for axis in grid.axes]
    return Layout(
        columns_for([axis.key for axis in grid.axes], list(faults)),
        tuple(axis.unit for axis in grid.axes),
        Origin(job.version, digest([document, own_files]), digest([axes, job.files]), len(grid)),
    )


def read_sweep(path: str | os.PathLike[str]) -> Sweep:
    """Read the CSV of a sweep, finished or not, from this release or an earlier one. Every row is checked.

    Args:
        path: The CSV file.

    Returns:
        The sweep, as `sweep` gives it.
    """
    rows = {row.point: row._replace(line=b"") for row in read_rows(path)}
    if not rows:
        raise InputError(f"{path} has no finished row. Run the sweep first.")
    points = sorted(rows)
    layout = rows[points[0]].layout
    columns = {"point": np.array(points)}
    for place, (name, is_text) in enumerate(zip(layout.columns, layout.is_text, strict=True)):
        columns[name] = np.array([rows[point].cells[place] for point in points], dtype=object if is_text else float)
    for column in columns.values():
        column.flags.writeable = False
    units = dict(zip(layout.columns, layout.units, strict=False))
    return Sweep(MappingProxyType(units), layout.origin.points, layout.origin.version, MappingProxyType(columns))


@dataclass(frozen=True)
class Summary:
    """`counts` are by status, and of the valid rows that are `out_of_range`. `best` is the sound row of least Q."""

    units: Mapping[str, str]
    counts: Counter[str]
    sets: frozenset[str]
    best: Mapping[str, Any] | None
    first_failure: Mapping[str, Any] | None
    rival: Mapping[str, Any] | None = None
    """Another sound row that may be better than `best`, as their bounds on Q overlap."""


def summarise(path: str | os.PathLike[str]) -> Summary:
    """What to say of a sweep's file, in one pass and in constant memory."""
    counts, sets, units, least = Counter[str](), set(), {}, math.inf
    best = first_failure = None
    hopefuls: list[dict[str, Any]] = []  # the two of least lower bound, as one of them may be the best itself
    for layout, point, cells, _ in read_rows(path):
        units = dict(zip(layout.columns, layout.units, strict=False))
        row: dict[str, Any] = {"point": point, **dict(zip(layout.columns, cells, strict=True))}
        counts[row["status"]] += 1
        if row["status"] == "failed":
            first_failure = first_failure or row
        elif row["status"] == "ok":
            sets.add(row["set"])
            if not DISQUALIFYING.isdisjoint(row["warnings"].split()):
                counts["out_of_range"] += 1
                continue
            if row["worst_unreliability"] < least:
                best, least = row, row["worst_unreliability"]
            hopefuls = sorted([*hopefuls, row], key=_bounds)[:2]
    rivals = (row for row in hopefuls if best and row is not best and _bounds(row).leave_choice_open(_bounds(best)))
    return Summary(units, counts, frozenset(sets), best, first_failure, next(rivals, None))


def _bounds(row: Mapping[str, Any]) -> Bounds:
    """Return the bounds on a row's Q. The files of earlier releases hold only the upper."""
    return Bounds(row.get("least_unreliability", row["worst_unreliability"]), row["worst_unreliability"])
