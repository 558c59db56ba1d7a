"""Telling the two built-in circuit models from any other converter.

`Converter.model` cannot do that: it is a label for results, and a user's own converter may carry any.
"""

from typing import Any

from converters.averaged.interleaved import Interleaved
from converters.base import Converter
from converters.parts import Part
from converters.switched.failures.hardware import Hardware


def switched_hardware(converter: Converter[Any]) -> Hardware | None:
    """The hardware of the switched model; None for any other. Asking for the model's class would import Numba."""
    hardware = getattr(converter, "hardware", None)
    return hardware if isinstance(hardware, Hardware) else None


def circuit_parts(converter: Converter[Any]) -> tuple[Part, ...] | None:
    """The parts of the averaged or the switched model; None for any other converter."""
    if isinstance(converter, Interleaved):
        return tuple(converter.parts.values())
    hardware = switched_hardware(converter)
    return hardware.parts if hardware else None


def phase_count(converter: Converter[Any]) -> int:
    """The number of phases of the averaged or the switched model; zero for any other converter."""
    if isinstance(converter, Interleaved):
        return len(converter.circuit.phases)
    hardware = switched_hardware(converter)
    return len(hardware.phases) if hardware else 0
