"""The steps from a file to an `ExtractedCircuit`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from converters.switched.circuit.elements import (
    Coupling,
    CurrentSource,
    Element,
    Inductor,
    Resistor,
    Switch,
    VoltageSource,
)
from converters.switched.circuit.stage import Stage
from coverage_fdir.errors import BadKeyError, InputError, at
from coverage_fdir.readers.schematic.netlist import is_schematic, schematic_cards
from coverage_fdir.readers.spice.cards import fold, unmarked
from coverage_fdir.readers.spice.deck import Deck, netlist_cards, read_deck
from coverage_fdir.readers.spice.devices import flatten
from coverage_fdir.readers.spice.files import Files
from coverage_fdir.readers.spice.scope import BadValueError, Context, Scope
from coverage_fdir.readers.stage import remarks, roles
from coverage_fdir.readers.stage.choices import Choices, NamedLeg
from coverage_fdir.readers.stage.circuit import ExtractedCircuit, voltage
from coverage_fdir.readers.stage.elements import Builder
from coverage_fdir.readers.stage.gates import SAME, SLOW, Gate, gate_of
from coverage_fdir.readers.stage.legs import LegLayout
from coverage_fdir.readers.stage.names import NameIndex, node_names
from coverage_fdir.readers.stage.parts import NetlistPart, UnmodelledError, parts_of
from coverage_fdir.readers.stage.pins import unmodelled_pins
from coverage_fdir.readers.stage.power_path import Connections
from coverage_fdir.readers.stage.selection import element_names, select

_KEPT = 8
_decks: dict[Path, Deck] = {}


def load_deck(file: str | os.PathLike[str]) -> Deck:
    """The deck of `file`. Its content, and not its name, tells a schematic from a netlist."""
    path = Path(os.path.realpath(file))
    deck = _decks.pop(path, None)
    if deck is None or not deck.files.unchanged():
        files = Files(path)
        text = files.text(path)
        deck = read_deck(schematic_cards(text, files) if is_schematic(text) else netlist_cards(text, path.name), files)
    _decks[path] = deck
    for oldest in list(_decks)[:-_KEPT]:
        _decks.pop(oldest, None)
    return deck


def read_circuit(file: str | os.PathLike[str], choices: Choices | None = None) -> ExtractedCircuit:
    """Read the power stage of a SPICE netlist or an LTspice schematic.

    `choices` are what the design says about it. Its exponential diodes are fitted at 1 A. Raises `InputError`, which
    names the line and the remedy.
    """
    choices, deck = choices or Choices(), load_deck(file)
    values = {fold(key): value for key, value in choices.values.items()}
    top = Scope(Context(deck, values), deck.top)
    parameters = NameIndex(".param of the circuit", (entry.definition.name for entry in deck.top.parameters.values()))
    with at("parameters"):
        top.known.update({fold(parameters[name]): value for name, value in choices.parameters.items()})
    whole = {prefix + fold(unmarked(name)) for name in choices.models for prefix in ("", "x")}
    wiring = Connections(parts_of(flatten(top, lambda name: fold(name) in whole), choices.models))
    gate = cache(partial(gate_of, wiring=wiring))
    path = select(wiring, choices, gate)
    names = element_names(path)
    parts = NameIndex("part of the power stage", names.values(), names)
    aliases = _aliases(values, path, parts)
    values.update({alias: values[key] for key, alias in aliases.items()})
    gates = {names[fold(part.name)]: gate(part) for part in path if part.is_switch}
    builder = Builder(names)
    elements = _elements(path, builder, gates)
    couplings = tuple(_coupling(part, wiring, names) for part in path if part.kind == "K")
    nodes = node_names("node of the power stage", (node for element in elements for node in (element.a, element.b)))
    stage = _stage(elements, couplings, gates, choices, parts, nodes)
    stage = replace(stage, unmodelled_pins=unmodelled_pins(wiring, path))
    remarks.require_states(stage, path, names, gates)
    with at("values"):
        for key in choices.values:
            if aliases.get(fold(key), fold(key)) not in top.context.used:
                parts[key if "." not in key or parts.get(key) else key.rpartition(".")[0]]
                raise InputError(f"{key} is no value that the power stage uses. Remove it, or check its name.")
    guessed = tuple(key for key in ("source", "load", "output", "legs") if not getattr(choices, key))
    notices = (*deck.notices, *remarks.notices(stage, wiring, path, names, gates, guessed))
    return ExtractedCircuit(stage, parts, builder.junctions, guessed, notices)


def _aliases(values: Mapping[str, float], path: list[NetlistPart], parts: NameIndex) -> dict[str, str]:
    """The keys of `values` by the full names of their devices."""
    devices = {parts[part.name]: part.device.name for part in path}
    found = {}
    for key in values:
        for name, dot, setting in ((key, "", ""), key.rpartition(".")):
            if element := parts.get(name):
                found[key] = fold(devices[element]) + dot + setting
                break
    return found


def _elements(path: list[NetlistPart], builder: Builder, gates: Mapping[str, Gate]) -> list[Element]:
    elements: list[Element] = []
    failures: dict[NetlistPart, InputError] = {}
    for part in path:
        gate = gates.get(builder.names[fold(part.name)], Gate())
        try:
            elements += builder.elements(part, gate.drive, gate.closed) if part.kind != "K" else ()
        except (UnmodelledError, BadValueError) as error:
            failures[part] = error
    if failures:
        raise remarks.refusal(failures)
    return elements


def _coupling(part: NetlistPart, wiring: Connections, names: Mapping[str, str]) -> Coupling:
    windings, device = wiring.ties(part), part.device
    if len({winding for winding in windings if winding.kind == "L"}) != max(len(device.plain) - 1, 2):
        raise part.error(f"{part.name} must name two or more inductors, and then their coupling. Correct it.")
    factor = device.number(device.plain[-1]) if (given := device.replacement()) is None else given
    if not -1 <= factor <= 1:
        raise part.error(f"the coupling of {part.name} is {factor:g}. Give one from -1 to 1.")
    return Coupling(names[fold(part.name)], tuple(names[fold(winding.name)] for winding in windings), factor)


def _stage(
    elements: list[Element],
    couplings: tuple[Coupling, ...],
    gates: Mapping[str, Gate],
    choices: Choices,
    parts: NameIndex,
    nodes: NameIndex,
) -> Stage:
    named = {element.name: element for element in elements}

    def one(name: str, key: str, what: str, *kinds: type[Element]) -> str:
        with at(key):
            if not isinstance(named.get(parts[name]), kinds):
                raise InputError(f"{parts[name]} is not {what}. Name one that is.")
            return parts[name]

    def resolved(leg: NamedLeg) -> NamedLeg:
        on, off, isolate = (
            tuple(one(name, "legs", "a switch", Switch) for name in names) for names in (leg.on, leg.off, leg.isolate)
        )
        inductor = leg.inductor and one(leg.inductor, "legs", "an inductor", Inductor)
        sense = leg.sense and one(leg.sense, "legs", "a part with a current", Element)
        return replace(leg, on=on, off=off, isolate=isolate, inductor=inductor, sense=sense)

    loads = (Resistor, CurrentSource, VoltageSource)
    load = choices.load and one(choices.load, "load", "a resistor or a source", *loads)
    source = choices.source and one(choices.source, "source", "a voltage source", VoltageSource)
    with at("output"):
        output = voltage(choices.output, nodes) if choices.output else None
    source = source or roles.guess_source(elements, load)
    load = load or roles.guess_load(elements, named[source], output.name if output else None)
    if load == source:
        raise BadKeyError(f"{load} is the source. Name another part.", "load")

    legs = [resolved(leg) for leg in choices.legs]
    driven = [name for leg in legs for name in (*leg.on, *leg.off)]
    guards = {name for leg in legs for name in leg.isolate}
    if len({*driven, *guards}) < len(driven) + len(guards) or not all(leg.on for leg in legs):
        raise BadKeyError("a switch has two places, or a leg has no `on` switch. Correct the lists.", "legs")
    period = min(filter(None, (gates[name].period for name in driven or gates)), default=0.0)
    clocks = {name: gate for name, gate in gates.items() if 0 < gate.period < SLOW * period}
    if stray := [name for name in driven or clocks if name in clocks and gates[name].period > period * (1 + SAME)]:
        raise remarks.second_frequency(stray[0], gates[stray[0]], period)
    frequency = choices.frequency or (float(f"{1 / period:.12g}") if period else 0.0)
    held = {**dict.fromkeys(guards, True), **dict.fromkeys(driven or clocks, False)}
    elements = [replace(e, closed=held[e.name]) if isinstance(e, Switch) and e.name in held else e for e in elements]
    layout = LegLayout(elements, named[source], clocks, frequency, [coupling.inductors for coupling in couplings])
    output = output or roles.output_across(named[load], named[source])
    return Stage(
        tuple(elements), tuple(layout.timed(legs or layout.find())), frequency, source, load, output, couplings
    )
