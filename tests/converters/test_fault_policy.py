"""The faults that the averaged and the switched model list, against counts and probabilities worked out by hand."""

import pytest
from pytest import approx

DESIGN = """
format = 2
mission.duration = "1000 h"
control = { own_current = -0.012, voltage = -0.3 }
inputs = { input_voltage = "48 V", load_current = "30 A" }
requirements.output_voltage = { min = "11 V", max = "13 V" }
fdir = { assume_isolation = true, detection = 0.8 }

[converter]
topology = "buck"
rectifier = "synchronous"
phases = 2
output_voltage = "12 V"
switching_frequency = "200 kHz"
inductance = "4.7 uH"
inductor_resistance = "2 mOhm"
switch_resistance = "3 mOhm"
capacitance = "2 mF"
"""


@pytest.fixture(params=["averaged", "switched"])
def converter_with(request, design_from):
    def load(part, keys, settings=None):
        settings = {"analysis.model": request.param, f"parts.{part}": {"rate": "10 FIT", **keys}, **(settings or {})}
        converter = design_from(DESIGN, settings).converter
        assert converter.model == request.param
        return converter

    return load


def listed(converter, configuration):
    """Each fault as (name, count, share, the probability of each outcome)."""
    return [
        (fault.name, fault.count, fault.share, [outcome.probability for outcome in fault.outcomes])
        for fault in converter.faults(configuration)
    ]


def row(name, count, share, probabilities):
    return name, count, approx(share), approx(probabilities)


def after(converter, name, label):
    fault = next(fault for fault in converter.faults(converter.healthy) if fault.name == name)
    return next(outcome.configuration for outcome in fault.outcomes if outcome.label == label)


def test_a_common_cause_takes_its_share_of_each_mode_as_one_event(converter_with):
    modes = {"open": 0.5, "cracked": 0.3, "noisy": 0.2}
    keys = {"modes": modes, "effects": {"cracked": "fatal", "noisy": "none"}, "common_cause": 0.1}
    converter = converter_with("inductor", keys)
    # Each of two inductors keeps 90 % of a mode's share. An open one is detected with probability 0.8.
    assert listed(converter, converter.healthy) == [
        row("inductor open", 2, 0.45, [0.8, 0.2]),
        row("inductor open (common cause)", 1, 0.05, [0.8, 0.2]),
        row("inductor cracked", 2, 0.27, [1]),
        row("inductor cracked (common cause)", 1, 0.03, [1]),
        row("inductor noisy", 2, 0.18, [1]),
        row("inductor noisy (common cause)", 1, 0.02, [1]),
    ]


def test_a_series_pair_masks_a_short_once_and_never_a_common_cause(converter_with):
    keys = {"modes": {"short": 0.6, "open": 0.4}, "structure": "series", "sharing_factor": 0.5, "common_cause": 0.1}
    converter = converter_with("high_side_switch", keys)
    # Two pairs are four switches, each at half the rate: 0.6 x 0.9 x 0.5 = 0.27. An open one is never masked.
    assert listed(converter, converter.healthy) == [
        row("high_side_switch short", 4, 0.27, [1]),
        row("high_side_switch short (common cause)", 1, 0.06, [0.8, 0.2]),
        row("high_side_switch open", 4, 0.18, [0, 0.8, 0.2]),
        row("high_side_switch open (common cause)", 1, 0.04, [0.8, 0.2]),
    ]
    # The first phase is left with a lone switch at the full rate, and the second still has its pair.
    assert listed(converter, after(converter, "high_side_switch short", "masked"))[:2] == [
        row("high_side_switch short", 1, 0.54, [0.8, 0.2]),
        row("high_side_switch short", 2, 0.27, [1]),
    ]


def test_a_standby_pair_depends_on_its_relays(converter_with):
    keys = {"modes": {"short": 0.6, "open": 0.4}, "structure": "parallel-standby", "relay_probability": 0.9}
    converter = converter_with("high_side_switch", keys)
    # Only the working switch of each pair fails. A short needs two relays: it is masked with 0.9 x 0.9, shows as an
    # open with 0.9 x 0.1, and stays a short with 0.1. An open needs one. The relays are told with 0.8, and otherwise
    # the fault is unhandled. What shows is handled with 0.8.
    masked, as_open = [0.81 * 0.8, 0.81 * 0.2], [0.09 * 0.8 * 0.8, 0.09 * 0.8 * 0.2, 0.09 * 0.2]
    assert listed(converter, converter.healthy) == [
        row("high_side_switch short", 2, 0.6, [*masked, *as_open, 0.08, 0.02]),
        row("high_side_switch open", 2, 0.4, [0.72, 0.18, 0.08, 0.02]),
    ]


def test_the_faulty_switch_stays_in_the_circuit_until_its_standby_takes_over(converter_with):
    keys = {"modes": {"open": 1.0}, "structure": "parallel-standby"}
    converter = converter_with("high_side_switch", keys, {"fdir.delay": "1 ms"})
    (fault,) = converter.faults(converter.healthy)
    handled, unhandled = fault.outcomes
    assert (handled.probability, handled.delay, unhandled.probability) == approx((0.8, 1e-3, 0.2))
    assert handled.assessed and handled.during not in (None, converter.healthy, handled.configuration)


def test_a_harmless_mode_leaves_a_pair_its_spare(converter_with):
    keys = {"modes": {"short": 0.5, "noisy": 0.5}, "effects": {"noisy": "none"}, "structure": "series"}
    converter = converter_with("high_side_switch", keys)
    assert after(converter, "high_side_switch noisy", "") == converter.healthy


def test_a_blind_controller_handles_nothing_and_raises_no_false_alarm(converter_with):
    controller = {"rate": "1 FIT", "modes": {"blind": 1.0}}
    settings = {"parts.controller": controller, "fdir.false_alarm_rate": "5 FIT"}
    converter = converter_with("inductor", {"modes": {"open": 1.0}}, settings)
    assert listed(converter, converter.healthy) == [
        row("inductor open", 2, 1, [0.8, 0.2]),
        row("controller blind", 1, 1, [1]),
        row("false alarm", 2, 1, [1]),
    ]
    assert listed(converter, after(converter, "controller blind", "")) == [row("inductor open", 2, 1, [1])]
