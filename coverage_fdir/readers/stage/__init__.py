"""From a user's netlist or schematic to the power stage that is simulated."""

from coverage_fdir.readers.stage.choices import Choices, NamedLeg, StandIn
from coverage_fdir.readers.stage.circuit import ExtractedCircuit
from coverage_fdir.readers.stage.extraction import load_deck, read_circuit

__all__ = ["Choices", "ExtractedCircuit", "NamedLeg", "StandIn", "load_deck", "read_circuit"]
