"""A simulation's figures on the screen, and its waveforms as CSV."""

from coverage_fdir.readers.units import show
from coverage_fdir.reporting.cells import csv_row
from coverage_fdir.reporting.console import Screen
from coverage_fdir.reporting.tables import table
from coverage_fdir.simulation.records import Simulation

_NOISE = 1e-9  # of the greatest value with the same unit


def print_simulation(result: Simulation) -> None:
    screen = Screen()
    screen.line(result.name, "bold")
    for event in result.events:
        outcome = "" if event.cause == event.configuration else f": {event.configuration}"
        screen.line(f"At {show(event.seconds, 's')}, {event.cause}{outcome}")
    sizes = dict.fromkeys(result.units.values(), 0.0)
    for name, each in result.signals.items():
        sizes[result.units[name]] = max(sizes[result.units[name]], abs(each.min), abs(each.max))
    moved = result.events or any(
        abs(each.after - each.before) > 1e-6 * sizes[result.units[name]] for name, each in result.signals.items()
    )
    columns = {"Before": "before", "After": "after"} if moved else {"Mean": "before"}
    columns |= {"Least": "min", "Greatest": "max"}
    rows = []
    for name, each in result.signals.items():
        unit, values = result.units[name], [getattr(each, key) for key in columns.values()]
        rows.append((name, *(show(value * (abs(value) > _NOISE * sizes[unit]), unit) for value in values)))
    screen.table(table(("Signal", *columns), "l" + "r" * len(columns), rows, None))
    screen.line()
    for name, value in result.figures.items():
        screen.line(f"{name}: {show(value, result.units[name])}")
    screen.line("Means are over a period. The least and the greatest values include ripple.", "dim")


def waveforms_csv(result: Simulation) -> str:
    columns = (result.times, *result.waveforms.values())
    rows = zip(*(column.tolist() for column in columns), strict=True)
    lines = (f"{time:.12g},{','.join(f'{value:.7g}' for value in values)}\n" for time, *values in rows)
    return csv_row(["time_seconds", *result.waveforms]) + "".join(lines)
