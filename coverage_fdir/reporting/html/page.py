"""What goes on the page: the pictures, and the choice of what to show of a large design."""

import base64
import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes

from coverage_fdir.analysis.queries.model import ran_at_switch_level
from coverage_fdir.analysis.queries.outlines import set_outlines
from coverage_fdir.analysis.queries.places import steady_coverage
from coverage_fdir.analysis.queries.readings import reading_figures
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.errors import InputError
from coverage_fdir.progress import counted
from coverage_fdir.reporting import plots, wording
from coverage_fdir.reporting import verification as verified
from coverage_fdir.reporting.html.render import render
from coverage_fdir.reporting.plots import style
from coverage_fdir.reporting.plots.chain import chain_layout
from coverage_fdir.reporting.plots.delay import MOST_FAULTS, urgent_faults
from coverage_fdir.reporting.plots.places import places
from coverage_fdir.reporting.plots.sets import draw_outlines
from coverage_fdir.reporting.tables import TextTable, circuit, table
from coverage_fdir.results.places import Ending, Place, SetOutlines, SteadyCoverage
from coverage_fdir.results.records import FaultResult
from coverage_fdir.results.verification import Verification
from coverage_fdir.simulation.simulate import simulate
from coverage_fdir.studies.compare import Comparison

_MOST_SETS, _MOST_DESIGNS, _MOST_WAVEFORMS = 12, 6, 3
_PANEL = 4.2, 2.8
# Text stays text, which is a quarter of the size of its outlines.
_LOOK = {"font.size": 9.5, "svg.fonttype": "none", "svg.hashsalt": "coverage-fdir"}


class Picture(NamedTuple):
    """An SVG as a data address, and its size in CSS pixels."""

    address: Markup
    width: int
    height: int


class Panel(NamedTuple):
    place: Place
    coverage: SteadyCoverage
    endings: list[Ending]
    picture: Picture


@dataclass(frozen=True)
class Chapter:
    """One design's part of a page. `omitted` configurations have sets that are not drawn."""

    result: Analysis
    panels: list[Panel]
    omitted: int
    limits: TextTable
    lost: TextTable
    unreliability: Picture | None
    delays: list[tuple[FaultResult, Picture]]
    chain: Picture | None
    states: int
    bode: Picture | None
    thresholds: Picture | None
    sizes: Picture | None
    waveforms: list[tuple[FaultResult, Picture]]


def page(result: Analysis | Comparison, verification: Verification | None = None) -> str:
    # The page is the same whatever the user's own Matplotlib settings are.
    with matplotlib.style.context(["default", _LOOK]):
        if isinstance(result, Analysis):
            chapter = _chapter(result, _MOST_SETS, alone=True)
            return render("analysis.html", chapter=chapter, verification=verification, verified=verified)
        ranked = [result.designs[place] for place in result.ranking[:_MOST_DESIGNS]]
        most_sets = 2 * (_MOST_SETS // max(len(ranked), 2))
        return render(
            "comparison.html",
            comparison=result,
            ranked=ranked,
            unreliability=_curves(ranked),
            chapters=[_chapter(each, most_sets, alone=False) for each in counted(ranked, "designs on the page")],
        )


def _chapter(result: Analysis, most_sets: int, alone: bool) -> Chapter:
    found = places(result) if result.set != "none" else {}
    has_size_ranges = any(fault.sizes for fault in result.first_faults)
    urgent = urgent_faults(result)[:MOST_FAULTS]
    coverages = {place: steady_coverage(result, place) for place in found}
    drawable = [place for place in found if not coverages[place].reason]
    drawn = drawable[:most_sets]
    without_sets = (place for place in found if coverages[place].reason)
    lost = ((ending.name, coverages[place].reason) for place in without_sets for ending in found[place])

    def delay(fault: str) -> Picture:
        return _picture(plots.plot_coverage_against_delay(result, fault, ax=style.axes(None, _PANEL[0], 3.2)))

    def panel(place: Place, outlines: SetOutlines) -> Panel:
        ax = style.axes(None, *_PANEL)
        draw_outlines(ax, outlines)
        return Panel(place, coverages[place], found[place], _picture(ax))

    return Chapter(
        result=result,
        panels=list(map(panel, counted(drawn, "pictures of sets"), set_outlines(result, drawn))),
        omitted=len(drawable[most_sets:]),
        limits=circuit.tightest_limits(result, [place.name for place in drawable]),
        lost=table(
            ("First fault with no reachable set", "Why: at the nominal inputs, unless it names others"), "ll", lost, 20
        ),
        unreliability=_curves([result]) if alone else None,
        delays=[(fault, delay(fault.name)) for fault in counted(urgent, "curves of delay")],
        chain=_picture(plots.plot_chain(result)) if chain_layout(result) else None,
        states=reading_figures(result).working_states,
        bode=_picture(plots.plot_loop_gain(result)) if alone and result.configurations[0].loop else None,
        thresholds=_picture(plots.plot_thresholds(result)) if result.detectors else None,
        sizes=_picture(plots.plot_fault_sizes(result)) if has_size_ranges else None,
        waveforms=_waveforms(result, _MOST_WAVEFORMS if alone else 1),
    )


def _waveforms(result: Analysis, most: int) -> list[tuple[FaultResult, Picture]]:
    """Of the costliest faults that strike the circuit itself."""

    def drawn() -> Iterator[tuple[FaultResult, Picture]]:
        for fault in wording.costliest(result):
            if result.design.transient_requirements and fault.max_delay_status == "not_evaluated":
                continue  # it has no transient, as a detector that goes blind
            with suppress(InputError):  # a part in series, or a mode that counts as fatal, has no waveform
                # With a range of sizes, a plain run would show the least, which may well be survived.
                run = fault.run if fault.sizes else None
                simulation = simulate(result.design, run=run) if run else simulate(result.design, fault.name)
                yield fault, _picture(plots.plot_waveforms(simulation))

    return list(islice(drawn(), most)) if ran_at_switch_level(result) and result.valid else []


def _curves(results: list[Analysis]) -> Picture | None:
    if not any(result.worst_unreliability and reading_figures(result).working_states for result in results):
        return None
    return _picture(plots.plot_unreliability(results, ax=style.axes(None, 4.8, 3.0 + 0.2 * len(results))))


def _picture(ax: Axes) -> Picture:
    figure, content = ax.figure.figure, io.BytesIO()
    figure.savefig(content, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    width, height = (96 * figure.get_size_inches()).round().astype(int).tolist()
    return Picture(Markup("data:image/svg+xml;base64," + base64.b64encode(content.getvalue()).decode()), width, height)
