"""Turn what users give into arrays, or say what is wrong with it."""

import math
from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.markov.chain import Indices

MAX_STATES = 1_000_000
MAX_TRANSITIONS = 20_000_000
# Finding the nearest of more names than this would take seconds.
MAX_SUGGESTIONS = 5_000


def read_transitions(transitions: Iterable[Any]) -> tuple[dict[Hashable, int], Indices, Indices, Array]:
    """Number the states as they appear. Stops at the size limits, so an endless generator is refused too."""
    if isinstance(transitions, Mapping) or not isinstance(transitions, Iterable):
        raise InputError(f"The transitions are a {type(transitions).__name__}. Give a list of (source, target, rate).")
    index: dict[Hashable, int] = {}
    sources, targets, rates = array("q"), array("q"), array("d")
    for transition in islice(transitions, MAX_TRANSITIONS + 1):
        try:
            source, target, rate = transition
            sources.append(index.setdefault(source, len(index)))
            targets.append(index.setdefault(target, len(index)))
            rates.append(rate)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{transition!r} is not a transition. Give (source, target, rate): two hashable states, such as "
                "strings or tuples, and a number per hour."
            ) from None
        if len(index) > MAX_STATES:
            break
    check_size(len(index), len(rates))
    if not index:
        raise InputError("The chain has no transitions. Give at least one (source, target, rate).")
    return index, np.asarray(sources, dtype=np.intp), np.asarray(targets, dtype=np.intp), np.asarray(rates)


def check_size(states: int, transitions: int) -> None:
    for count, limit, what in (states, MAX_STATES, "states"), (transitions, MAX_TRANSITIONS, "transitions"):
        if count > limit:
            raise InputError(f"The chain has over {limit:,} {what}, the limit. Merge the states of identical parts.")


def find_state(state: Any, index: dict[Hashable, int], role: str) -> int:
    try:
        return index[state]
    except TypeError:
        raise InputError(f"The {role} state {state!r} is not hashable. Name one state of the transitions.") from None
    except KeyError:
        names = {str(known): known for known in islice(index, MAX_SUGGESTIONS)}
        remedy = f"Did you mean {names[str(state)]!r}?" if str(state) in names else suggest(str(state), names)
        if len(remedy) > 300:
            remedy = f"The {len(index):,} states begin with {', '.join(islice(names, 5))}."
        raise InputError(f"The {role} state {state!r} is in no transition. {remedy}") from None


def read_indices(values: Any, size: int, name: str) -> Indices:
    indices = np.asarray(values if isinstance(values, np.ndarray) or not isinstance(values, Iterable) else [*values])
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise InputError(f"{name} has {indices.dtype} values of shape {indices.shape}. Give whole state numbers.")
    if (outside := (indices < 0) | (indices >= size)).any():
        raise InputError(f"{name} names state {indices[outside][0]}. The states are numbered 0 to {size - 1}.")
    return indices.astype(np.intp)


def read_numbers(values: ArrayLike, name: str, remedy: str) -> Array:
    try:
        # A safe cast turns away text, and durations, which would lose their unit.
        return np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"The {name} {values!r:.80} cannot be read as numbers. {remedy}") from None


def read_times(t: ArrayLike) -> Array:
    remedy = "Give finite times in hours, from 0 up."
    times = read_numbers(t, "time", remedy)
    if not (valid := (times >= 0) & (times < math.inf)).all():
        raise InputError(f"A time is {times[~valid][0]:g}. {remedy}")
    return times


def check_transitions(states: Sequence[Hashable], sources: Indices, targets: Indices, rates: Array) -> None:
    if not sources.shape == targets.shape == rates.shape:
        shapes = f"{sources.shape}, {targets.shape} and {rates.shape}"
        raise InputError(f"sources, targets and rates have the shapes {shapes}. Give one of each per transition.")
    # The upper limit keeps the sum of a state's rates finite.
    for bad, remedy in (
        (~((rates >= 0) & (rates < 1e300)), "A rate is a finite number per hour, from 0 up."),
        ((sources == targets) & (rates > 0), "It leads back to its own state, which changes nothing. Remove it."),
    ):
        if bad.any():
            k = bad.argmax()
            transition = f"{states[sources[k]]!r} -> {states[targets[k]]!r}"
            raise InputError(f"The transition {transition} has the rate {rates[k]:g}. {remedy}")
