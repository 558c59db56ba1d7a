"""One experiment on the PV boost: the search for the maximum from a start off it, or a step or a fault after that."""

import math
from collections.abc import Iterator

import numpy as np

from converters.bench import Experiment, ExperimentError, Recording
from converters.switched.closed_loop.loop import State
from converters.switched.solver.kernel import TICKS
from converters.systems.pv.circuit import MODULE_CURRENT, MODULE_VOLTAGE, OUTPUT_VOLTAGE, PvCircuit, probes
from converters.systems.pv.module import STANDARD_IRRADIANCE
from converters.systems.pv.setup import Change, Damage, PvSetup
from converters.systems.pv.tape import POWER, Tape
from converters.systems.pv.tracking import Tracker

_LEAD, _PATIENCE, _LONGEST = 2, 50_000, 200_000  # periods
_MOST_UPDATES = 5000
_STILL, _FLAT = 1e-4, 0.01
"""A run has settled once its voltages move by less than the first share, and dP/dV is under the second share of I."""
_GOOD = 0.99


def record(setup: PvSetup, experiment: Experiment) -> Recording:
    boost, changes, duration = setup.boost, setup.changes(experiment), experiment.duration
    period, gain = 1 / boost.switching_frequency, setup.gain or setup.usual_gain
    if max(duration or 0, experiment.delay or 0) > _LONGEST * period:
        raise ExperimentError(f"That is over {_LONGEST:,} switching periods. Give at most {_LONGEST * period:g} s.")
    first, last = setup.curve(boost.irradiance), setup.curve(experiment.step.get("irradiance", boost.irradiance))
    tracker = _started(PvCircuit(setup, first, Damage()))
    start, settled = tracker.duty, _settle(tracker)
    if changes or experiment.step:
        # The steady state does not depend on k, so the run up to it makes up for some of eq. 8's slowness in dim light.
        tracker.engage(setup.usual_gain * (STANDARD_IRRADIANCE / max(boost.irradiance, 1.0)) ** 1.5)
        settled = _settle(tracker)

    tape, turn_on = Tape(tracker.tick // TICKS), changes[0].leg / boost.healthy[0] if changes else 0.0
    strike = tracker.tick + round((_LEAD + turn_on + experiment.at) * TICKS)
    _run_to(strike, tracker, tape)
    tracker.engage(gain)
    if experiment.step:
        tracker.switch_to(PvCircuit(setup, last, Damage()))
    changes = [each for each in changes if duration is None or each.seconds <= duration]
    for change in changes:
        _run_to(strike + round(change.seconds / period * TICKS), tracker, tape)
        tracker.switch_to(PvCircuit(setup, last, change.damage))
    if duration is None:
        settled &= _settle(tracker, tape)
    else:
        _run_to(math.ceil(strike / TICKS + max(duration / period, 1)) * TICKS, tracker, tape)

    means, (least, greatest), (ticks, waveforms) = tape.means(), tape.extremes, tape.waveforms()
    units = [(name, probe.unit) for name, probe in probes(setup).items()]
    units[POWER:POWER] = ("module_power", "W"), ("duty", "")
    efficiency = float(means[-1, POWER]) / last.maximum_power()
    figures = (
        *[("maximum_power_before", first.maximum_power(), "W")] * bool(experiment.step),
        ("maximum_power", last.maximum_power(), "W"),
        ("tracking_efficiency", efficiency, ""),
        ("output_ripple", tape.ripple, "V"),
    )
    notices = dict(_assumptions(setup, changes, gain, start))
    notices |= _doubts(tracker, settled, efficiency if duration is None else 1.0, least[MODULE_VOLTAGE])
    return Recording(
        signals=tuple(name for name, _ in units),
        units=dict(units) | {name: unit for name, _, unit in figures},
        means=means,
        least=least,
        greatest=greatest,
        times=(ticks - strike).astype(float) * (period / TICKS),
        waveforms=waveforms,
        duration=(tracker.tick - strike) * period / TICKS,
        events=tuple((each.seconds, each.cause, each.configuration) for each in changes),
        figures={name: value for name, value, _ in figures},
        notices=notices,
        main=("output_voltage", "module_voltage", "module_current", "module_power", "duty"),
    )


def _assumptions(setup: PvSetup, changes: list[Change], gain: float, start: float) -> Iterator[tuple[str, str]]:
    values = vars(setup) | {"gain": gain, "start_duty": start}
    unused = () if any(each.damage.shorted for each in changes) else ("short_resistance",)
    if assumed := [f"{key} = {values[name]:.4g}" for name, key in setup.assumed.items() if name not in unused]:
        yield "assumed_values", f"These values are assumed, in SI units. Set your own: {', '.join(assumed)}."
    if any(each.damage.removed for each in changes):
        message = "What has failed is taken out by ideal means, as the design's coverage supposes"
        yield "ideal_isolation", f"{message}, and the phases that are left are evenly spaced at once."


def _doubts(tracker: Tracker, settled: bool, efficiency: float, least_voltage: float) -> Iterator[tuple[str, str]]:
    if not settled:
        message = "It did not settle, so each mean is only that of one period. If the duty ratio hunts, lower"
        yield "unsettled", f"{message} converter.tracker.gain. If it creeps, as in dim light, raise that."
    elif efficiency < _GOOD:
        cause = "the duty ratio is at its limit" if tracker.limited else "the ripple carries it far to either side"
        yield "off_maximum_power_point", f"The module ends at {efficiency:.1%} of its maximum power: {cause}."
    if least_voltage < 0:
        message = f"The module's voltage falls to {least_voltage:.3g} V"
        yield "module_reversed", f"{message}. Bypass diodes would clamp that, and the model has none."


def _started(circuit: PvCircuit) -> Tracker:
    """With the tracker off, and near the steady state of its first duty ratio, by eq. 16 without the losses."""
    setup, curve = circuit.setup, circuit.curve
    (phases, capacitors), R = setup.boost.healthy, setup.boost.load_resistance
    low = curve.V_oc / 3
    duty = setup.start_duty or max((1 - math.sqrt(low / (curve.current(low) * R))) / phases, setup.min_duty)
    m = 1 - phases * duty
    current = float(curve.current_into(np.array(R * m**2), np.array(0.0)))
    stored = {"Cin": current * R * m**2, f"L{phases}": current}
    stored |= {f"C{k}": current * R * m for k in range(1, capacitors + 1)}
    return Tracker(circuit, State(stored, {}, frozenset()), duty, setup.min_duty)


def _run_to(tick: int, tracker: Tracker, tape: Tape) -> None:
    while tracker.tick < tick:
        tape.add(tracker.advance(tick))


def _settle(tracker: Tracker, tape: Tape | None = None) -> bool:
    """Run until the circuit is still and the tracker has nowhere to go. Says whether that came about."""
    setup, end = tracker.circuit.setup, (tracker.tick // TICKS + _PATIENCE) * TICKS
    window = math.ceil(10 * setup.time_constant * setup.boost.switching_frequency) * TICKS
    since, reference, scale = tracker.tick, np.full(2, math.inf), float(tracker.circuit.curve.V_oc)
    for _ in range(_MOST_UPDATES):
        stretch = tracker.advance(end)
        if tape:
            tape.add(stretch)
        means = stretch.run.means
        volts = means[:, [OUTPUT_VOLTAGE, MODULE_VOLTAGE]]
        arrived = not tracker.gain or tracker.limited or abs(tracker.slope) <= _FLAT * abs(means[-1, MODULE_CURRENT])
        if not arrived or np.abs(volts - reference).max() > _STILL * scale:
            since, reference = tracker.tick, volts[-1]
        elif tracker.tick - since >= window:
            return True
        if tracker.tick == end:
            break
    return False
