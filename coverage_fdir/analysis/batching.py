"""The batch schedule: several analyses run side by side, and their calls to a solver are made as one.

A small model costs less in arithmetic than in calls to NumPy, so a batch of hundreds takes little longer than one.
An analysis is therefore a generator, which pauses wherever it needs a batched solver.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from coverage_fdir.garbage import collecting_seldom

T = TypeVar("T")
Problem = TypeVar("Problem")


class Call(NamedTuple):
    """Some problems for a solver that returns one answer for each, whatever else is in its batch."""

    solver: Callable[[Sequence[Any]], Sequence[Any]]
    problems: Sequence[Any]


Task = Generator[list[Call], list[list[Any]], T]
"""Work that pauses with some calls, and resumes with the answers to each."""


def batched(solver: Callable[[Sequence[Problem]], Sequence[T]], problems: Sequence[Problem]) -> Task[list[T]]:
    """Return `solver(problems)`, solved together with those of the other running tasks."""
    (answers,) = yield [Call(solver, problems)]
    return answers


def side_by_side(tasks: Sequence[Task[T]]) -> Task[list[T]]:
    """Return the result of each task. They advance in step, so that their calls can be joined."""
    results: dict[int, T] = {}
    replies: dict[int, Any] = dict.fromkeys(range(len(tasks)))
    try:
        while replies:
            waiting: dict[int, list[Call]] = {}
            for number, reply in replies.items():
                try:
                    waiting[number] = tasks[number].send(reply)
                except StopIteration as finished:
                    results[number] = finished.value
            if not waiting:
                break
            answers = iter((yield [call for calls in waiting.values() for call in calls]))
            replies = {number: list(islice(answers, len(calls))) for number, calls in waiting.items()}
    finally:
        for task in tasks:
            task.close()
    return [results[number] for number in range(len(tasks))]


@collecting_seldom()
def run(task: Task[T]) -> T:
    """Return the result of a task, making its calls as it asks for them."""
    try:
        calls = next(task)
        while True:
            calls = task.send(_answers(calls))
    except StopIteration as finished:
        return finished.value
    finally:
        task.close()  # so that its progress bar goes before an error is shown


def run_batched(tasks: Sequence[Task[T]]) -> list[T]:
    """Return the result of each task, which is the same as if it ran alone."""
    return run(side_by_side(tasks))


def _answers(calls: Sequence[Call]) -> list[list[Any]]:
    """Return the answers to each call. Each solver is called once, for all its problems."""
    problems = defaultdict[Any, list[Any]](list)
    for call in calls:
        problems[call.solver] += call.problems
    answers = {solver: iter(solver(batch) if batch else ()) for solver, batch in problems.items()}
    return [list(islice(answers[call.solver], len(call.problems))) for call in calls]
