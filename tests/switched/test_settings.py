"""The switched model's settings reach the decisions that they are said to make."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf
from converters.base import NoOperatingPointError
from converters.switched.fault_run import FaultInstant, RunLength, Scenario, play
from converters.switched.settings import CircuitSettings
from converters.switched.solver.kernel import TICKS

POL = Path(__file__).parents[1] / "designs" / "pol-dual.toml"


def pol(keys=None, **settings):
    return cf.load_design(POL, keys or {}).converter.with_settings(CircuitSettings(**settings))


def test_equal_settings_give_the_same_converter_and_others_survive_a_pickle():
    converter, finer = pol(), CircuitSettings(run_resolution=8)
    assert converter.with_settings(CircuitSettings()) is converter
    assert pickle.loads(pickle.dumps(converter.with_settings(finer))).settings == finer


def test_the_settings_load_without_numba():
    code = "import sys, converters.switched.settings; print('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "False\n"


@pytest.mark.parametrize(
    ("settings", "stretches"),
    [({"settled_change": 1.0}, 2), ({"settled_change": -1.0, "most_stretches": 5}, 5)],
    ids=["it takes two to compare", "it never settles"],
)
def test_a_run_ends_when_its_settings_say(settings, stretches):
    converter = pol(**settings)
    healthy = converter.healthy
    instant = FaultInstant(converter.orbit(healthy).state, np.zeros((1, 2)), 0)
    length = RunLength(10, [converter.signals.output_row])
    run = play(converter, Scenario(healthy, healthy.struck("L1", "open")), instant, length)
    assert run.course.tick == 10 * stretches * TICKS


def test_a_part_burns_where_the_settings_say():
    usual, strict = pol(), pol(burn_output_share=1e-4, burn_loss_ratio=0.1)
    one_phase = usual.healthy.struck("L1", "open")
    assert not usual.steady_states.burns_a_part(usual.orbit(one_phase))
    assert strict.steady_states.burns_a_part(strict.orbit(one_phase))
    assert strict.steady_states.most_loss == approx(0.1 * usual.steady_states.total_loss(usual.healthy))
    hottest = usual.steady_states.hottest_part(one_phase)
    with pytest.raises(NoOperatingPointError, match=f"would burn: {hottest.reference} "):
        strict.dynamics(one_phase)


def test_phases_that_differ_in_the_fourth_digit_are_twins_only_to_three():
    def inductor_faults(**settings):
        converter = pol({"converter.inductance": [1.0e-6, 1.001e-6]}, **settings)
        return [fault.site for fault in converter.faults(converter.healthy) if fault.name == "inductor open"]

    assert inductor_faults() == ["L1", "L2"]
    assert inductor_faults(twin_digits=3) == ["L1"]
