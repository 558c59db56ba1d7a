"""Converters that linearise many configurations, of many designs, in one pass."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

from converters.base import Array, Config, Converter, Dynamics, NoOperatingPointError

Deviations = tuple[float, ...]
"""How far each input is from nominal."""


class ModelStack(NamedTuple):
    """The models of one configuration at several inputs, along the first axis. `model` gives any one of them whole."""

    A: Array
    B: Array
    C: Array
    D: Array
    values: Array
    model: Callable[[int], Dynamics]


class BatchedConverter(Converter[Config]):
    """Its steady models may leave out states and signals that only repeat others. They keep every pole and view."""

    @classmethod
    @abstractmethod
    def steady_models(cls, requests: Sequence[tuple[Self, Config]]) -> list[Dynamics | NoOperatingPointError]:
        """Each at the nominal inputs, or why it has no operating point."""

    @classmethod
    @abstractmethod
    def steady_stacks(
        cls, requests: Sequence[tuple[Self, Config, Sequence[Deviations]]]
    ) -> list[ModelStack | NoOperatingPointError]:
        """Each at these inputs, or why it has no operating point at one of them."""
