"""What a converter says of a fault: its parts, the ways in which it can end, and how well it is handled."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, runtime_checkable

COMMON_CAUSE = " (common cause)"
"""Ends the name of a fault that strikes all the parts of one name at once."""


@dataclass(frozen=True)
class Lost:
    """Stands in for a configuration where the converter has failed outright.

    Args:
        reason: Why, in words.
    """

    reason: str


@dataclass(frozen=True)
class NotExamined(Lost):
    """Counts as a failure because the model cannot tell. The reason ends in the key that would settle it."""


class Outcome(NamedTuple):
    """One way in which a fault can end.

    Args:
        label: Tells it from the fault's other outcomes.
        probability: From 0 to 1.
        configuration: Where it ends.
        during: The faulty configuration that lasts for `delay` first, where something is done about the fault.
        delay: In seconds.
        assessed: False where the dynamics do not change and `probability` is all there is to say.
    """

    label: str
    probability: float
    configuration: Hashable
    during: Hashable | None = None
    delay: float = 0.0
    assessed: bool = True


@dataclass(frozen=True)
class Handling:
    """How well a fault is handled.

    Args:
        probability: Detection x isolation x reconfiguration, from 0 to 1.
        delay: From the fault to its handling, in seconds.
    """

    probability: float = 1.0
    delay: float = 0.0

    def outcomes(self, unhandled: Hashable, handled: Hashable) -> tuple[Outcome, ...]:
        """The outcomes of a fault that may be handled.

        Args:
            unhandled: The configuration that the fault leaves.
            handled: The configuration once it is handled.

        Returns:
            Both with their probabilities, or one if they are the same.
        """
        if handled == unhandled:
            return (Outcome("", 1.0, unhandled),)
        return (
            Outcome("handled", self.probability, handled, unhandled, self.delay),
            Outcome("unhandled", 1 - self.probability, unhandled),
        )


def fatal(reason: str) -> tuple[Outcome, ...]:
    """The outcomes of a fault that is never survived."""
    return (Outcome("", 1.0, Lost(reason)),)


def given(coverage: float, configuration: Hashable) -> tuple[Outcome, ...]:
    """The outcomes of a fault whose coverage is given and not computed."""
    return (
        Outcome("", coverage, configuration, assessed=False),
        Outcome("", 1 - coverage, Lost(f"its coverage is given as {coverage:g}")),
    )


@dataclass(frozen=True, slots=True)
class Fault:
    """A failure mode of one or more identical parts.

    Args:
        name: Shown in results.
        part: The part's name in the design's `rates`.
        mode: Such as "open".
        count: How many parts can fail this way.
        share: Of each part's rate, from 0 to 1.
        outcomes: The ways in which it can end.
        site: Tells the converter's own `stress` which of its parts is meant.
    """

    name: str
    part: str
    mode: str
    count: int
    share: float
    outcomes: tuple[Outcome, ...]
    site: Hashable = None


@runtime_checkable
class Stoppable(Protocol):
    """A converter that its handling can shut down. Every signal of one that has stopped runs down to zero."""

    def has_stopped(self, configuration: Any) -> bool: ...

    def can_stop(self, configuration: Any) -> bool:
        """Whether a shutdown from this configuration takes effect, which a short that nothing cuts off prevents."""
