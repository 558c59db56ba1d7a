"""A small sample of the falsifier, and proof that it can fail. `python -m benchmarks.falsifier` runs more."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf
from benchmarks.falsifier.designs import KINDS
from benchmarks.falsifier.protection import FuseWire, Timer
from benchmarks.falsifier.search import HEALTHY, falsify
from benchmarks.falsifier.trials import summary, trial
from converters.control.protection import Detector, Fuse
from converters.library import TOPOLOGIES
from converters.switched.failures.hardware import Comparator
from coverage_fdir.analysis.run import study
from coverage_fdir.analysis.settings import DEFAULT_SETTINGS

OPEN = "low_side_switch open"


def test_the_seeds_go_through_every_topology():
    assert {topology for topology, _ in KINDS} == set(TOPOLOGIES)


def test_a_seeded_sample_has_covered_faults_and_no_crossing():
    done = [trial(seed, scenarios=12) for seed in (27, 50)]
    assert [str(crossing) for each in done for crossing in each.findings.crossings] == []
    assert all(each.findings.covered for each in done)
    assert summary(done).met


@pytest.mark.parametrize(
    ("name", "record", "remedy", "fault", "limit", "value"),
    [
        # The values are those of separate simulations. A step of the load beside the isolation deepens the second.
        ("late-step", "fault_runs", "steps_at_events", OPEN, "transient.output_voltage.min", approx(1.582, abs=0.003)),
        (
            "slow-detector",
            "circuit",
            "waits_for_protection",
            OPEN,
            "transient.output_voltage.min",
            approx(1.62, abs=0.02),
        ),
        (
            "inside-the-range",
            "operating_points",
            "between_corners",
            HEALTHY,
            "output_voltage.min",
            approx(11.967, abs=0.003),
        ),
    ],
)
def test_it_finds_a_false_pass_once_the_remedy_is_off(case, name, record, remedy, fault, limit, value):
    without = replace(DEFAULT_SETTINGS, **{record: replace(getattr(DEFAULT_SETTINGS, record), **{remedy: False})})
    (crossing,) = falsify(study(cf.load_design(case(name)), without), scenarios=25).crossings
    assert (crossing.fault, crossing.limit, crossing.value) == (fault, limit, value)


def test_a_search_that_tries_nothing_does_not_pass():
    assert not summary([]).met


def test_a_timer_starts_again_after_a_break_and_runs_on_from_stretch_to_stretch():
    """The signal is above 1 from 0.5 to 2.5, and from 3.5 on. Three ticks without a break end at 6.5."""
    channel = Comparator("a", Detector("a", "signal", above=1.0, blanking=3.0), None, 0)
    timer = Timer(channel, row=0, sign=1, level=1.0, ticks_per_second=1.0)
    first = np.arange(6.0), np.array([0, 2, 2, 0, 2, 2.0])
    assert timer.trips_at(*first) == np.inf
    timer.follow(*first)
    assert timer.trips_at(np.array([5.0, 9.0]), np.array([2.0, 2.0])) == approx(6.5)


def test_a_fuse_stores_no_cold():
    """After 10 s under its 3 A rating, 5 A melts 32 A2s in 32 / (25 - 9) = 2 s."""
    wire = FuseWire(Fuse("F", i2t=32.0, rating=3.0), row=0, ticks_per_second=1.0)
    assert wire.trips_at(np.array([0, 10, 10, 20.0]), np.array([1, 1, 5, 5.0])) == approx(12)
