"""Asking a converter for its linear models."""

from collections.abc import Hashable, Sequence
from typing import Any

from converters.base import Converter, Dynamics, NoOperatingPointError
from converters.batched import BatchedConverter, Deviations

Model = Dynamics | NoOperatingPointError | None
"""None where the converter has no model or, at a corner, where its model is linear."""


def models_at(converter: Converter[Any], configuration: Hashable, places: Sequence[Deviations]) -> Sequence[Model]:
    """One for each place, perhaps only up to the first that has no operating point."""
    if isinstance(converter, BatchedConverter):
        return converter.steady_models([(converter, configuration, places)])[0]
    try:
        if list(places) == [()]:
            return [converter.dynamics(configuration)]
        return (converter.dynamics_at(configuration, places) if places else None) or [None] * len(places)
    except NoOperatingPointError as error:
        if len(places) == 1:
            return [NoOperatingPointError(str(error))]
    models: list[Model] = []
    for place in places:
        models += models_at(converter, configuration, [place])
        if isinstance(models[-1], Exception):
            break
    return models
