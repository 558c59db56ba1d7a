"""What the reader has to tell: what it refuses, and what it guessed, assumed or left out."""

from collections.abc import Iterator, Mapping

from converters.switched.circuit.elements import Switch
from converters.switched.circuit.stage import Stage
from coverage_fdir.errors import InputError, Notice
from coverage_fdir.readers.spice.cards import fold
from coverage_fdir.readers.spice.devices import Device
from coverage_fdir.readers.spice.waveforms import waveform
from coverage_fdir.readers.stage.gates import SLOW, Gate
from coverage_fdir.readers.stage.legs import are_complementary, are_together, gaps
from coverage_fdir.readers.stage.names import listed
from coverage_fdir.readers.stage.parts import NetlistPart, UnmodelledError, model_key
from coverage_fdir.readers.stage.power_path import Connections
from coverage_fdir.readers.units import show

_SHOWN = 8
_EDGE = 1e-6  # of the period
_EXAMPLES = {
    "D": '{ kind = "diode", drop = "0.5 V", resistance = "20 mOhm" }',
    "M": '{ kind = "nmos", resistance = "10 mOhm" }',
    **dict.fromkeys("SQJZW", '{ kind = "switch", resistance = "50 mOhm" }'),
}
_NOTHING = '"nothing"'
_LEGS = 'converter.legs = [{{ on = ["{}"] }}]'


def refusal(failures: Mapping[NetlistPart, InputError]) -> InputError:
    """Names each part that cannot be modelled. One inside a subcircuit is put down to the part that was drawn."""
    lines: dict[Device, str] = {}
    # Within a subcircuit, a kind of part that has no model says more than a value that cannot be read.
    for part, error in sorted(failures.items(), key=lambda item: not isinstance(item[1], UnmodelledError)):
        drawn = part.device.outermost
        if drawn is part.device and not isinstance(error, UnmodelledError):
            return error  # a slip in the user's own line
        inner = "" if drawn is part.device else f" holds {part.name}"
        lines.setdefault(drawn, f"{drawn.card.place}: {drawn.name}{inner}: {str(error).rstrip('.')}.")
    first = next(iter(lines))
    return InputError(
        " ".join(["the power path has parts that cannot be modelled.", *list(lines.values())[:_SHOWN]])
        + (f" There are {len(lines) - _SHOWN} more." if len(lines) > _SHOWN else "")
        + " Redraw each with plain parts, or say what it is: a switch, nmos, pmos, diode, resistor or nothing. "
        f"For example, {model_key(first.name)} = {_EXAMPLES.get(first.kind, _NOTHING)}."
    )


def second_frequency(switch: str, gate: Gate, period: float) -> InputError:
    return InputError(
        f"{switch} switches at {show(1 / gate.period, 'Hz')}, and another at {show(1 / period, 'Hz')}. "
        f"A stage has one frequency. Match them, or hold it with {_holding(switch)}."
    )


def _holding(switch: str) -> str:
    return f'{model_key(switch)} = {{ kind = "switch", closed = true }}, or false'


def require_states(stage: Stage, path: list[NetlistPart], names: Mapping[str, str], gates: Mapping[str, Gate]) -> None:
    """Refuse a stage in which it is unclear what some switch or source does."""
    placed = {name for leg in stage.legs for name in (*leg.on, *leg.off, *leg.isolate)}
    period = min((gates[name].period for name in placed if gates[name].period), default=0.0)
    for part in path:
        name = names[fold(part.name)]
        gate = gates.get(name, Gate())
        if name not in placed and (gate.unknown or 0 < gate.period < SLOW * (period or gate.period)):
            why = f"the gate of {name} cannot be read: {gate.unknown}" if gate.unknown else f"{name} is in no leg"
            raise part.device.outermost.card.error(
                f"{why}. Name its leg, as in {_LEGS.format(name)}, or hold it with {_holding(part.name)}."
            )
        wave = waveform(part.device) if part.kind in "VI" else None
        if wave and wave.shape != "dc" and (name not in (stage.source, stage.load) or not wave.level):
            raise part.error(
                f"{name} varies with time, and a source in the power path must be steady. "
                f"Give it one value, as in converter.values.{name} = 5."
            )
    if not stage.legs:
        raise InputError(
            f"no switch of the power stage is driven by a repeating PULSE. Name the legs, as in "
            f"{_LEGS.format(next(iter(gates), 'S1'))}, and give converter.switching_frequency."
        )
    if not stage.frequency:
        raise InputError("the circuit's gates do not give a frequency. Add converter.switching_frequency.")


def notices(
    stage: Stage,
    wiring: Connections,
    path: list[NetlistPart],
    names: Mapping[str, str],
    gates: Mapping[str, Gate],
    guessed: tuple[str, ...],
) -> Iterator[Notice]:
    legs = "; ".join(" / ".join(filter(None, map(listed, (leg.on, leg.off)))) for leg in stage.legs)
    found = {"source": stage.source, "load": stage.load, "output": stage.output, "legs": legs}
    if guessed:
        guesses = ", ".join(f"{key} = {found[key]}" for key in guessed)
        yield Notice("guessed_roles", f"Guessed from the circuit: {guesses}. Name them under [converter] to be sure.")
    kept = {part.device.outermost for part in path}
    outside = [part for part in wiring.parts if fold(part.name) not in names]
    if left := [part.name if part.device.outermost in kept else part.device.outermost.name for part in outside]:
        others = " Another converter is chosen by its output." * any(part.is_switch for part in outside)
        yield Notice("left_out", f"Not in the power path, and so left out: {listed(left)}.{others}")
    for part in path:
        name = names[fold(part.name)]
        if part.kind == "D" and not part.stand_in and part.device.model is None:
            message = f"{part.device.card.place}: the model of {name} is not defined, so it is SPICE's default diode."
            yield Notice("default_diode", message)
        if part.kind in "VI" and (wave := waveform(part.device)) and wave.shape != "dc":
            yield Notice("steady_source", f"{name} varies with time. It is taken as steady, at {wave.level:g}.")
        if part.is_switch and gates[name].assumption:
            yield Notice(
                "gate_reference", f"A gate drive is referred to ground. It is assumed that {gates[name].assumption}."
            )
    yield from _timing(stage, gates)


def _timing(stage: Stage, gates: Mapping[str, Gate]) -> Iterator[Notice]:
    placed = {name for leg in stage.legs for name in (*leg.on, *leg.off, *leg.isolate)}
    for name, gate in gates.items():
        switch = stage.named[name]
        if name not in placed and (gate.steps or gate.period) and isinstance(switch, Switch):
            state = "closed" if switch.closed else "open"
            message = (
                f"{name} does not switch with the legs. It is held {state}, as it starts. Or set {_holding(name)}."
            )
            yield Notice("held_switch", message)
    if sharp := [name for name, gate in gates.items() if gate.sharp and name in placed]:
        message = f"The PULSE of {listed(sharp)} has edges of zero, taken as such. A simulator puts its own there"
        yield Notice("zero_edges", f"{message}, and so may show a longer duty.")
    spans: list[tuple[float, str]] = []
    for leg in stage.legs:
        if not (on := gates[leg.on[0]]).period:
            continue
        for name in (*leg.on, *leg.off):
            if (gate := gates[name]).period and not (are_together if name in leg.on else are_complementary)(on, gate):
                message = f"In the circuit {name} does not switch in step with {leg.on[0]}. In its leg it does."
                yield Notice("retimed_switch", message)
            elif gate.period and name in leg.off:
                spans += [(gap * on.period, f"{leg.on[0]} and {name}") for gap in gaps(on, gate) if abs(gap) > _EDGE]
    for code, sign, what, effect in (
        ("dead_time", 1, "dead time", "so the diodes do not conduct then"),
        ("gate_overlap", -1, "overlap", "so its shoot-through is not seen"),
    ):
        if pairs := [(sign * span, pair) for span, pair in spans if sign * span > 0]:
            longest, pair = max(pairs)
            yield Notice(code, f"{pair} have {show(longest, 's', 3)} of {what}. The model has none, {effect}.")
    clock = next(filter(None, (gates[leg.on[0]].period for leg in stage.legs)), 0.0)
    if clock and abs(clock * stage.frequency - 1) > 0.01:
        ours, theirs = show(stage.frequency, "Hz"), show(1 / clock, "Hz")
        yield Notice("other_frequency", f"The design switches at {ours}, and the circuit's gates at {theirs}.")
