"""The Cuk converter: v = -v_in d / (1 - d). It is the SEPIC with its output and its ground exchanged."""

from converters.library.drawing import Topology
from converters.library.sepic import KEYS, capacitive_cell
from converters.switched.circuit.elements import GROUND

CUK = Topology("cuk", lambda phase: capacitive_cell(phase, phase.output, GROUND), KEYS, synchronous=False, polarity=-1)
