"""A design on the switched model, whichever model it was loaded on."""

from dataclasses import replace

from converters.switched.circuit.elements import Probe
from converters.switched.converter import Switched
from converters.switched.signals import probed
from coverage_fdir.design.built_in_models import circuit_parts, switched_hardware
from coverage_fdir.design.load import vary
from coverage_fdir.design.model import Design, require_design
from coverage_fdir.errors import InputError


def on_switched_model(design: Design) -> Design:
    """Return the same design with `analysis.model = "switched"`. Raises `InputError` if it has no circuit."""
    converter = require_design(design).converter
    if isinstance(converter, Switched):
        return design
    is_averaged = circuit_parts(converter) is not None and not switched_hardware(converter)
    if is_averaged and design.source:
        return vary(design, {"analysis.model": "switched"})
    raise InputError(f"{design.name!r} has no circuit with a controller. Give a design of a converter or a netlist.")


def switched_converter(design: Design) -> Switched:
    """Return the design's converter on the switched model."""
    converter = on_switched_model(design).converter
    assert isinstance(converter, Switched)
    return converter


def watching_all(design: Design) -> Switched:
    """Return that converter with every node's voltage and every element's current among its signals."""
    converter = switched_converter(design)
    stage = converter.hardware.stage
    probes = [*(Probe("V", node) for node in stage.nodes), *(Probe("I", name) for name in stage.named)]
    hardware = replace(converter.hardware, limited=tuple(map(probed, probes)))
    return Switched(hardware, merge=False, settings=converter.settings)
