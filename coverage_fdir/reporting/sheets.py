"""Results as CSV."""

from dataclasses import fields

from coverage_fdir.analysis.result import Analysis
from coverage_fdir.reporting.cells import csv_text
from coverage_fdir.results.records import FaultResult, plain
from coverage_fdir.simulation.replay import Replay


def fmea_csv(result: Analysis) -> str:
    """One row for each first fault, with the columns named as in the JSON."""
    names, points = [field.name for field in fields(FaultResult)], result.single_points_of_failure
    # New columns go after the released ones, which a sheet may know by their place.
    old, new = names[: names.index("detection")], names[names.index("detection") + 1 : names.index("basis")]
    evidence = ["basis", "references", "lowest_output_voltage", "highest_output_voltage"]
    header = [*old, "single_point_of_failure", *new, "detectors", "detection_seconds", "detection_status", *evidence]
    rows = []
    for fault in result.first_faults:
        cells, seen = plain(fault), fault.detection
        cells |= {"assumes": ", ".join(fault.assumes), "references": ", ".join(fault.references)}
        point = "yes" if fault.name in points else "no"
        detection = (", ".join(seen.detectors), seen.seconds, seen.status) if seen else (None,) * 3
        released = [*(cells[name] for name in old), point, *(cells[name] for name in new), *detection]
        rows.append([*released, *(cells[name] for name in evidence)])
    return csv_text(header, rows)


def replay_csv(replay: Replay) -> str:
    """Each row's inputs are held until the next row's time."""
    header = ["time_seconds", *replay.inputs, f"{replay.signal} (linear)", f"{replay.signal} (nonlinear)"]
    columns = (replay.times, *replay.inputs.values(), replay.linear, replay.nonlinear)
    return csv_text(header, zip(*(column.tolist() for column in columns), strict=True))
