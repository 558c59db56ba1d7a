"""Where points are solved, and how they are handed out so that a lost worker loses nothing."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from coverage_fdir.errors import InputError, SolverError
from coverage_fdir.studies.sweep.cluster import LostSchedulerError, connected
from coverage_fdir.studies.sweep.grid import Grid
from coverage_fdir.studies.sweep.points import Job, Result, failure, solve
from coverage_fdir.studies.sweep.processes import LostWorkerError, Processes
from coverage_fdir.studies.sweep.table import LOST

T = TypeVar("T")

MAX_JOBS = 256
_BATCHED, _SINGLY, _ALONE = 1, 2, 3  # the attempts at a point
_BATCH_SECONDS, _MAX_BATCH = 2.0, 64
_CARRY_ON = "The finished rows are kept: run the same sweep again to carry on."


@dataclass(frozen=True)
class Pool:
    """`room` is how many tasks to have out at once. `is_loss` tells the errors that mean that a worker died."""

    executor: Executor
    room: Callable[[], int]
    is_loss: Callable[[Exception], bool] = lambda error: isinstance(error, LostWorkerError)


class _Inline(Executor):
    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future = Future[T]()
        future.set_result(fn(*args, **kwargs))
        return future


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_pool(jobs: int | None, scheduler: str | None, executor: Executor | None) -> Iterator[Pool]:
    if jobs is not None and (type(jobs) is not int or not 1 <= jobs <= MAX_JOBS):
        raise InputError(f"The number of jobs is {jobs!r}. Give a whole number from 1 to {MAX_JOBS}.")
    if scheduler is not None and (jobs is not None or executor is not None):
        raise InputError("A scheduler has its own workers. Give either a scheduler or a number of jobs or an executor.")
    count = jobs or min(cores(), MAX_JOBS)
    if scheduler is not None:
        try:
            with connected(scheduler) as cluster:
                yield Pool(cluster, lambda: 2 * max(cluster.threads(), 1), cluster.is_loss)
        except LostSchedulerError:
            raise SolverError(f"The scheduler at {scheduler} was lost. {_CARRY_ON}") from None
    elif executor is not None:
        yield Pool(executor, lambda: 2 * count)
    elif count == 1:
        yield Pool(_Inline(), lambda: 1)
    else:
        processes = Processes(count)
        try:
            yield Pool(processes, lambda: 2 * count)
        finally:
            processes.shutdown(wait=False, cancel_futures=True)


def solved(pool: Pool, job: Job, grid: Grid, points: Iterator[int]) -> Iterator[dict[int, Result]]:
    """The results of `points`, a few at a time and in the order that they finish.

    Quick points travel in batches. The points of a lost batch go out again singly. A worker takes all its tasks with
    it, so a point that is lost again goes out a last time with nothing else running, and only that loss condemns it.
    """
    running: dict[Future[tuple[list[Result], float]], tuple[list[int], int]] = {}
    again, suspects = deque[int](), deque[int]()
    size, widest, losses_in_a_row, given_up = 1, 1, 0, dict[int, Result]()

    def send(batch: list[int], attempt: int) -> None:
        running[pool.executor.submit(solve, job, [grid.settings(point) for point in batch])] = batch, attempt

    try:
        while True:
            widest = max(widest, room := pool.room())
            if suspects and not running:
                send([suspects[0]], _ALONE)
            while not suspects and len(running) < room:
                if again:
                    send([again.popleft()], _SINGLY)
                elif batch := list(islice(points, size)):
                    send(batch, _BATCHED)
                else:
                    break
            if not running:
                break
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                batch, attempt = running.pop(future)
                if attempt == _ALONE:
                    suspects.popleft()
                try:
                    results, seconds = future.result()
                except Exception as error:
                    if not pool.is_loss(error):
                        raise
                    if (losses_in_a_row := losses_in_a_row + 1) > 2 * _ALONE * widest:
                        raise BrokenExecutor from None
                    if attempt == _ALONE:
                        given_up[batch[0]] = failure(f"{LOST} {_ALONE} times, perhaps for lack of memory")
                    else:
                        (again if attempt == _BATCHED else suspects).extend(batch)
                    continue
                size = max(1, min(2 * size, _MAX_BATCH, int(_BATCH_SECONDS * len(batch) / max(seconds, 1e-6))))
                # A point is blamed only now that workers are seen to work.
                yield given_up | dict(zip(batch, results, strict=True))
                losses_in_a_row, given_up = 0, {}
        yield given_up
    except (BrokenExecutor, CancelledError):
        raise SolverError(f"The workers keep dying, or can no longer be reached. {_CARRY_ON}") from None
    finally:
        for future in running:
            future.cancel()
