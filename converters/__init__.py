"""Circuit physics: operating points, dynamics, fault effects and stresses.

The names in `__all__` are the public interface: what it takes to give the analysis a system of your own.
"""

from converters.base import Conditions, Converter, Dynamics, Guard, LoopGain, NoOperatingPointError, Signal, Stress
from converters.faults import Fault, Handling, Lost, Outcome

__all__ = [
    "Conditions",
    "Converter",
    "Dynamics",
    "Fault",
    "Guard",
    "Handling",
    "LoopGain",
    "Lost",
    "NoOperatingPointError",
    "Outcome",
    "Signal",
    "Stress",
]
