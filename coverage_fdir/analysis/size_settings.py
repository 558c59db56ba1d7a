"""The constants that split a range of fault sizes into bands."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SizeSettings:
    """The sizes at which a fault with a range is tried. A gap in coverage between two of them is missed."""

    least_steps: int = 4
    """The least number of even steps in which a first fault's range is tried."""
    widest_ratio: float = 2.5
    """On a logarithmic scale there are more steps, until two neighbours differ by this factor at most."""
    later_least_steps: int = 2
    """As `least_steps`, for a fault that follows another."""
    later_widest_ratio: float = 10.0
    """As `widest_ratio`, for a fault that follows another."""
    edge_precision: float = 0.02
    """Where a first fault's verdict changes, the step is halved until it holds at most this share of the rate."""
    same_coverage: float = 0.1
    """Neighbouring steps that end alike form one band, at their least content coverage, if that varies by no more."""
