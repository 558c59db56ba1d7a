"""The control laws and their amplifiers."""

import math
from collections.abc import Mapping
from itertools import zip_longest

from converters.control.amplifier import INTEGRATOR, LAST_ERROR, RAIL
from converters.control.compensator import Compensator, DigitalPid
from converters.control.controller import inner_block, outer_block
from converters.switched.circuit.elements import Probe
from converters.switched.circuit.stage import Supply
from coverage_fdir.reporting.spice.blocks import WINDOW, clamped
from coverage_fdir.reporting.spice.deck import DeckWriter
from coverage_fdir.reporting.spice.modulators import modulate
from coverage_fdir.reporting.spice.protection import Orders
from coverage_fdir.reporting.spice.syntax import all_of, choose, no, number, scaled, staged, term, when

Range = tuple[float, float]
_FREE = (-math.inf, math.inf)


def controller(deck: DeckWriter, orders: Orders) -> None:
    """Write every loop and its modulators, and tell each switch when to close."""
    legs, closed = deck.stage.legs, deck.wiring.closed
    for leg, running in zip(legs, orders.runs, strict=True):
        closed |= dict.fromkeys(leg.isolate, running) | dict.fromkeys((*leg.on, *leg.off), False)
    for place, loop in deck.plans[0].loops.items():
        currents = {k: deck.sensed_current(Probe("I", legs[k].sense or legs[k].inductor), k) for k in loop.legs}
        deck.heading(f"Loop {place + 1}: {deck.controller.law} control")
        for k, command in _commands(deck, orders, place, loop, currents).items():
            deck.heading(f"Leg {k + 1}")
            on = modulate(deck, k, _inner(deck, k, command, currents[k]), currents[k])
            for state, side in ((on, "on"), (no(on), "off")):
                for name in getattr(legs[k], side):  # an interlock takes a switch off its leg
                    driven = when(name in getattr(plan.stage.legs[k], side) for plan in deck.plans)
                    closed[name] = all_of(state, orders.runs[k], driven)


def _commands(
    deck: DeckWriter, orders: Orders, place: int, loop: Supply, currents: Mapping[int, str]
) -> dict[int, str]:
    """What the loop asks of each of its legs."""
    c, legs = deck.controller, deck.stage.legs
    if c.law == "open-loop":
        return {leg: number(c.duty if (own := legs[leg].duty) is None else own) for leg in loop.legs}
    if c.regulates_current:
        error = f"{deck.inputs[2]} - {deck.wiring.probe(loop.current)}"
    else:
        sign = math.copysign(1, c.setpoint)
        error = scaled(deck.sensed_voltage(loop.voltage), -sign, sign * (c.setpoint + loop.offset))
        error += f" - {number(c.droop)} * {deck.wiring.probe(loop.current)}" if c.droop else ""
    error = deck.signal(f"error{place + 1}", error)
    if c.law == "state-feedback":
        return _state_feedback(deck, orders, place, error, currents)
    if c.compensator is None:
        return dict.fromkeys(loop.legs, f"{number(c.current_sense)} * {deck.inputs[2]} / {orders.believed}")
    size = c.ramp + c.current_sense * deck.hardware.some_current
    command = _amplifier(deck, outer_block(place), c.compensator, error, size, c.clamp)
    return dict.fromkeys(loop.legs, deck.signal(f"command{place + 1}", command))


def _inner(deck: DeckWriter, leg: int, command: str, current: str) -> str:
    """What is left of the command for the ramp to reach."""
    c = deck.controller
    if c.law in ("peak-current", "average-current"):
        command = f"{command} - {number(c.current_sense)} * {current}"
    if c.law == "average-current" and c.inner:
        command = _amplifier(deck, inner_block(leg), c.inner, term(command), c.ramp, _FREE)
    return scaled(command, 1.0, -deck.stage.legs[leg].offset * c.ramp)


def _amplifier(
    deck: DeckWriter, block: str, compensator: Compensator | DigitalPid, error: str, size: float, clamp: Range
) -> str:
    tag, stops = block.replace(" ", ""), (max(clamp[0], -RAIL * size), min(clamp[1], RAIL * size))
    if isinstance(compensator, DigitalPid):
        return clamped(_digital(deck, block, compensator, error, stops), *clamp)
    output = scaled(error, compensator.gain)
    if compensator.integral:
        rate = scaled(error, compensator.integral)
        output += " + " + deck.integrator(f"{tag}integral", rate, deck.stored(block, INTEGRATOR), *stops)
    for count, (pole, zero) in enumerate(zip_longest(compensator.poles, compensator.zeros), 1):
        lagged = deck.lag(f"{tag}pole{count}", output, 1 / (math.tau * pole), deck.stored(block, f"pole {count}"))
        lead = f"{lagged} + {number(pole / zero)} * ({output} - {lagged})" if zero else ""
        output = deck.signal(f"{tag}zero{count}", lead) if lead else lagged
    return clamped(output, *clamp)


def _digital(deck: DeckWriter, block: str, pid: DigitalPid, error: str, stops: Range) -> str:
    """Each register is a pair of sample-and-holds: one takes its next value, and the other that, half a period on."""
    tag, interval = block.replace(" ", ""), pid.periods * deck.period
    sample, shift = deck.clock(f"{tag}sample", -WINDOW, pid.periods), deck.clock(f"{tag}shift", 0.5, pid.periods)
    update = deck.clock(f"{tag}update", min(pid.delay - WINDOW, pid.periods - 3 * WINDOW), pid.periods)

    def register(name: str, value: str, start: float) -> str:
        return deck.hold(f"{tag}{name}", deck.hold(f"{tag}next{name}", value, sample, start), shift, start)

    total = f"v({tag}sum) + {number(pid.integral * interval)} * {error}"
    register("sum", clamped(total, *stops), deck.stored(block, INTEGRATOR))
    last = register("last", error, deck.stored(block, LAST_ERROR))
    output = f"{number(pid.gain)} * {error} + {total} + {number(pid.derivative / interval)} * ({error} - {last})"
    computed = deck.hold(f"{tag}computed", output, sample, deck.stored(block, "computed"))
    return deck.hold(f"{tag}held", computed, update, deck.stored(block, "held"))


def _state_feedback(
    deck: DeckWriter, orders: Orders, place: int, error: str, currents: Mapping[int, str]
) -> dict[int, str]:
    own, other, voltage, integral = map(staged, zip(*(plan.controller.gains for plan in deck.plans), strict=True))
    duty, trim = (deck.signal(f"{name}{place + 1}", _trim(deck, orders, k)) for k, name in enumerate(("duty", "trim")))
    common = f"{duty} - {voltage} * {error}"
    if integral != "0":
        start = deck.stored(outer_block(place), INTEGRATOR)
        total = deck.integrator(f"loop{place + 1}integral", f"-{integral} * {error}", start, -RAIL, RAIL)
        common += " + " + choose(when(bool(plan.controller.gains.integral) for plan in deck.plans), total, 0)
    if other != "0":
        read = " + ".join(choose(orders.runs[leg], current, 0) for leg, current in currents.items())
        common += f" + {other} * ({read} - {orders.believed} * {trim})"
    common = deck.signal(f"command{place + 1}", common)
    return {leg: f"{common} + ({own} - {other}) * ({current} - {trim})" for leg, current in currents.items()}


def _trim(deck: DeckWriter, orders: Orders, which: int) -> str:
    """The duty ratio or the phase current that the controller looks up for the phases that it counts on."""
    c, table = deck.controller, deck.hardware.trim
    if table is None:
        return number((c.duty, c.trim_current)[which])
    value = ""
    for count in orders.counts:
        entry = staged(table(count, each.load)[which] for each in deck.configurations)
        value = choose(f"({orders.believed} > {count - 0.5})", entry, value) if value else entry
    return value
