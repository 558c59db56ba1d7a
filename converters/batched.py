"""Converters that linearise many configurations, of many designs, in one pass."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

from converters.base import Config, Converter, Dynamics, NoOperatingPointError

Deviations = tuple[float, ...]
"""How far each input is from nominal. Empty for the nominal inputs."""


class BatchedConverter(Converter[Config]):
    @classmethod
    @abstractmethod
    def steady_models(
        cls, requests: Sequence[tuple[Self, Config, Sequence[Deviations]]]
    ) -> list[list[Dynamics | NoOperatingPointError]]:
        """For each converter and configuration, the model at each of these inputs, or why there is none.

        A model may leave out states and signals that only repeat others, if it keeps every pole and every view.
        """
