"""Local worker processes behind the standard `Executor` interface.

`ProcessPoolExecutor` does not do here: one lost worker breaks the whole pool, its workers outlive a parent that is
killed, and they run again any script that lacks a `__main__` guard. Each of these workers is a fresh interpreter that
talks over its own pipes, and ends the moment that its input closes.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")

# The matrices are small, so BLAS threads would only fight the other workers for cores.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class LostWorkerError(RuntimeError):
    """The process that had this task ended without an answer."""


class Processes(Executor):
    """Up to `count` workers, each started when it is first needed and again after it is lost."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._workers: dict[int, subprocess.Popen[bytes]] = {}
        self._guard, self._closed = threading.Lock(), False

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        return self._threads.submit(self._call, pickle.dumps(partial(fn, *args, **kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Without `wait`, tasks that are running are lost."""
        self._threads.shutdown(wait, cancel_futures=cancel_futures)
        with self._guard:
            self._closed, workers = True, list(self._workers.values())
        for worker in workers:
            worker.kill()
        self._threads.shutdown()
        for worker in workers:
            _bury(worker)

    def _call(self, task: bytes) -> Any:
        with self._guard:
            if self._closed:
                raise LostWorkerError
            if (worker := self._workers.get(thread := threading.get_ident())) is None:
                worker = self._workers[thread] = _start()
        assert worker.stdin
        assert worker.stdout
        try:
            pickle.dump(task, worker.stdin)
            worker.stdin.flush()
            value, error = pickle.load(worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._guard:
                del self._workers[thread]
            _bury(worker)
            raise LostWorkerError from None
        if error is not None:
            raise error
        return value


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        start_new_session=True,  # Ctrl-C is for the parent to handle.
    )


def _bury(worker: subprocess.Popen[bytes]) -> None:
    worker.kill()
    with suppress(OSError), worker:
        pass  # Leaving the block closes the pipes and waits.


def serve() -> None:
    """The life of a worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing that a solver prints gets among the answers
    tasks = SimpleQueue[bytes]()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    answer: tuple[Any, Exception | None]
    while True:
        try:
            answer = pickle.loads(tasks.get())(), None
        except Exception as error:
            answer = None, error
        try:
            pickle.dump(answer, answers)
            answers.flush()
        except OSError:
            os._exit(0)
