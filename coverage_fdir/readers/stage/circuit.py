"""What was read from a user's circuit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from converters.switched.circuit.elements import GROUND, Diode, Probe
from converters.switched.circuit.stage import Stage
from coverage_fdir.errors import InputError, Notice
from coverage_fdir.readers.stage.names import NameIndex
from coverage_fdir.readers.stage.semiconductors import Junction

_VOLTAGE = re.compile(r"(?is)\s*v\s*\((.*)\)\s*")


@dataclass(frozen=True)
class ExtractedCircuit:
    stage: Stage
    parts: NameIndex
    """Each part of the power path is the element of its name, and any called `name:what`, such as `M1:body`."""
    junctions: Mapping[str, Junction]
    """The curves of the diodes that are exponential."""
    guessed: tuple[str, ...]
    """Which of source, load, output and legs the design did not name."""
    notices: tuple[Notice, ...]

    def fitted(self, currents: Mapping[str, float]) -> Stage:
        """The stage with each exponential diode in `currents` replaced by its tangent at that current, in A."""
        elements = list(self.stage.elements)
        for k, element in enumerate(elements):
            if isinstance(element, Diode) and element.name in currents and element.name in self.junctions:
                drop, resistance = self.junctions[element.name].tangent(currents[element.name])
                elements[k] = replace(element, drop=drop, resistance=resistance)
        return replace(self.stage, elements=tuple(elements))


def voltage(text: str, nodes: NameIndex) -> Probe:
    """The probe of a node, or of two with a comma between, with or without V( ) around them."""
    match = _VOLTAGE.fullmatch(text)
    positive, negative = [*(nodes[name] for name in (match[1] if match else text).split(",", 1)), GROUND][:2]
    if positive == negative:
        raise InputError(f"the voltage {text!r} is always zero. Name another node.")
    return Probe("V", positive, negative)
