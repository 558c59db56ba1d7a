import numpy as np
import pytest

from coverage_fdir import InputError
from coverage_fdir.reporting.plots import plot_front, plot_sensitivities, plot_sweep, plot_uncertainty
from coverage_fdir.studies.optimize.run import optimize
from coverage_fdir.studies.sensitivity import sensitivities
from coverage_fdir.studies.sweep import sweep
from coverage_fdir.studies.uncertainty import uncertainty

RATE, COVERAGE = "faults.0.rate", "faults.0.coverage"
NOT_MATHEMATICS = r"$\frac$"


def test_lines_carry_units_and_text_stays_text(reference):
    result = sweep(reference("pair"), {"name": [NOT_MATHEMATICS, "b"], RATE: "1FIT:100FIT:3:log"}, jobs=1)
    ax = plot_sweep(result)
    ax.figure.draw_without_rendering()
    assert (ax.get_xlabel(), ax.get_xscale(), len(ax.lines)) == (f"{RATE} (FIT)", "log", 2)
    assert ax.lines[0].get_xdata() == pytest.approx([1, 10, 100])
    assert list(ax.lines[0].get_ydata()) == list(result.columns["unreliability"][:3])
    with pytest.raises(InputError, match="Did you mean 'mttf_hours'"):
        plot_sweep(result, column="mttf_hour")


def test_a_map_leaves_failed_points_blank(reference):
    result = sweep(reference("pair"), {COVERAGE: "0.4:1.1:8", "mission.duration": "1h:8h:8"}, jobs=1)
    image = plot_sweep(result).collections[0].get_array()
    np.testing.assert_array_equal(image.filled(np.nan), result.columns["unreliability"].reshape(8, 8).T)
    assert image.mask.sum() == 8


def test_the_other_plots_show_their_results(reference):
    cost = {"price": 1, "per": {COVERAGE: 1}}
    settings = {"name": NOT_MATHEMATICS, "faults.0.name": NOT_MATHEMATICS, "cost.monitor": cost}
    design = reference("pair", {**settings, "optimize.free": {COVERAGE: [0.9, 1]}})
    ranked, spread, best = (
        sensitivities(design),
        uncertainty(design, 3, samples=100),
        optimize(design, max_unreliability=1),
    )
    bars, curve, front = plot_sensitivities(ranked), plot_uncertainty(spread), plot_front(best)
    for ax in (bars, front):
        ax.figure.draw_without_rendering()
    more, less = ([bar.get_width() for bar in side] for side in bars.containers)
    assert (more, less) == ([each.above for each in ranked.ranking], [-each.below for each in ranked.ranking])
    assert curve.lines[0].get_xydata()[99] == pytest.approx([spread.percentiles[1].unreliability, 50])
    assert front.lines[0].get_xydata().tolist() == [[each.cost, each.unreliability] for each in best.front]
