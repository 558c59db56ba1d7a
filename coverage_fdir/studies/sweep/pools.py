"""Where points are solved, and how they are handed out so that a lost worker loses nothing."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from traceback import extract_tb
from typing import Any, TypeVar

from coverage_fdir.errors import InputError, SolverError
from coverage_fdir.studies.sweep.grid import Grid
from coverage_fdir.studies.sweep.points import Job, Result, failure, solve
from coverage_fdir.studies.sweep.processes import LostWorkerError, Processes

T = TypeVar("T")

MAX_JOBS = 256
_ATTEMPTS = 3
_BATCH_SECONDS, _MAX_BATCH = 0.1, 32
_CONNECT_SECONDS = 10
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
        with _cluster(scheduler) as pool:
            yield pool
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


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('A scheduler needs Dask. Install it with: pip install "coverage-fdir[cluster]"') from None
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT."
        raise InputError(f"No Dask scheduler answers at {address!r}: {error}. {remedy}") from None

    def room() -> int:
        # Asked each time, since workers come and go.
        return 2 * max(sum(client.nthreads().values()), 1)

    def is_loss(error: Exception) -> bool:
        # If a worker dies just after its result was fetched, Dask's executor trips over that result.
        return isinstance(error, KilledWorker) or (
            type(error) is ValueError and extract_tb(error.__traceback__)[-1].name == "_cascade_future"
        )

    with client:
        try:
            yield Pool(client.get_executor(pure=False), room, is_loss)
        except ImportError as error:
            raise InputError(f"A worker cannot run the sweep: {error}. Install coverage-fdir on each.") from None
        except Exception as error:
            if not isinstance(error, OSError) and client.status == "running":
                raise
            raise SolverError(f"The scheduler at {address} was lost. {_CARRY_ON}") from None


def solved(pool: Pool, job: Job, grid: Grid, points: Iterator[int]) -> Iterator[dict[int, Result]]:
    """The results of `points`, a few at a time and in the order that they finish.

    Quick points travel in batches. The points of a lost batch go out again singly, and one that takes its worker
    with it time after time becomes a failed row.
    """
    running: dict[Future[tuple[list[Result], float]], tuple[list[int], int]] = {}
    again = deque[tuple[list[int], int]]()
    size, losses_in_a_row, given_up = 1, 0, dict[int, Result]()
    try:
        while True:
            room = pool.room()
            while len(running) < room:
                batch, attempt = again.popleft() if again else (list(islice(points, size)), 1)
                if not batch:
                    break
                running[pool.executor.submit(solve, job, [grid.settings(point) for point in batch])] = batch, attempt
            if not running:
                break
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                batch, attempt = running.pop(future)
                try:
                    results, seconds = future.result()
                except Exception as error:
                    if not pool.is_loss(error):
                        raise
                    if (losses_in_a_row := losses_in_a_row + 1) > 2 * _ATTEMPTS * room:
                        raise BrokenExecutor from None
                    if attempt < _ATTEMPTS:
                        again.extend(([point], attempt + 1) for point in batch)
                    else:
                        given_up[batch[0]] = failure(f"its worker died {_ATTEMPTS} times, perhaps for lack of memory")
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
