import signal
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path

import psutil
import pytest

from coverage_fdir import InputError, SolverError
from coverage_fdir.studies.sweep import points, pools, read_sweep, sweep
from coverage_fdir.studies.sweep.cluster import _once
from coverage_fdir.studies.sweep.processes import LostWorkerError

PAIR = Path(__file__).parents[1] / "designs" / "pair.toml"
KEY, VALUES = "faults.unit.coverage", "0:1.1:150"


@pytest.fixture(scope="module")
def expected(reference, tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "one.csv"
    sweep(reference("pair"), {KEY: VALUES}, path, jobs=1)
    return path.read_bytes()


def workers(parent):
    return [child for child in parent.children() if "serve()" in " ".join(child.cmdline())]


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_killed_worker_changes_nothing(reference, tmp_path, expected):
    killed = []

    def kill(done, total):
        if done and not killed:
            killed.append(workers(psutil.Process())[0])
            killed[0].kill()

    sweep(reference("pair"), {KEY: VALUES}, tmp_path / "out.csv", jobs=2, progress=kill)
    assert killed
    assert (tmp_path / "out.csv").read_bytes() == expected
    assert not workers(psutil.Process())


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_command_leaves_no_workers_and_its_rows_count(reference, tmp_path, name, status):
    out, vary = tmp_path / "out.csv", {KEY: "0:1:20000"}
    arguments = ["sweep", PAIR, "--vary", f"{KEY}={vary[KEY]}", "--out", out, "--jobs", "2"]
    with subprocess.Popen(
        [sys.executable, "-m", "coverage_fdir", *arguments],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A shell's background job ignores it.
    ) as child:
        try:
            until(lambda: child.poll() is not None or (out.exists() and out.read_bytes().count(b"\n") > 3))
            started = workers(psutil.Process(child.pid))
            child.send_signal(getattr(signal, name))
            errors = child.communicate(timeout=120)[1]
        finally:
            child.kill()
    assert (child.returncode, len(started)) == (status, 2)
    assert "Traceback" not in errors
    assert ("carry on" in errors) == (name == "SIGINT")
    until(lambda: all(map(ended, started)))
    kept = len(read_sweep(out).columns["point"])

    def stop(done, total):
        if done > kept:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(reference("pair"), vary, out, jobs=1, progress=stop)
    assert len(read_sweep(out).columns["point"]) == kept + 1


class Deadly(ThreadPoolExecutor):
    """Loses the worker of each batch that holds one of these coverages."""

    def __init__(self, *fatal):
        super().__init__(1)
        self.fatal = fatal

    def submit(self, fn, job, batch):
        if not any(settings[KEY] in self.fatal for settings in batch):
            return super().submit(fn, job, batch)
        future = Future()
        future.set_exception(LostWorkerError())
        return future


def test_a_point_that_always_kills_its_worker_fails_alone(reference):
    with Deadly(0.75) as executor:
        columns = sweep(reference("pair"), {KEY: "0:1:41"}, executor=executor).columns
    assert list(columns[KEY][columns["status"] == "failed"]) == [0.75]
    assert "worker died 3 times" in columns["reason"][30]


class Crowded(Deadly):
    """One worker of many threads: a fatal point takes with it every task that is out beside it."""

    def __init__(self, *fatal):
        super().__init__(*fatal)
        self.out, self.deaths = [], 0

    def submit(self, fn, job, batch):
        self.out.append((future := Future(), fn, job, batch))
        return future

    def wait(self, futures, **options):
        tasks, self.out = self.out, []
        dies = any(settings[KEY] in self.fatal for *_, batch in tasks for settings in batch)
        self.deaths += dies
        for future, fn, *arguments in tasks:
            future.set_exception(LostWorkerError()) if dies else future.set_result(fn(*arguments))
        return wait(futures, **options)


def test_only_a_point_that_ran_alone_is_condemned_and_a_resume_tries_it_again(reference, tmp_path, monkeypatch):
    vary, out = {KEY: "0:1:21"}, tmp_path / "out.csv"
    with Crowded(0.75) as worker, monkeypatch.context() as patch:
        patch.setattr(pools, "wait", worker.wait)
        columns = sweep(reference("pair"), vary, out, executor=worker, jobs=4).columns
    assert (list(columns[KEY][columns["status"] == "failed"]), worker.deaths) == ([0.75], 3)
    assert set(sweep(reference("pair"), vary, out, jobs=1).columns["status"]) == {"ok"}


def test_a_file_that_a_worker_lacks_is_reported_as_missing(reference):
    job = points.Job(reference("pair").source, {"duty.csv": "its digest on the client"}, points.__version__)
    with pytest.raises(InputError, match=r"duty\.csv is missing on a worker"):
        points.solve(job, [])


def test_workers_that_always_die_stop_the_sweep_and_blame_no_point(reference, tmp_path):
    values = [k / 50 for k in range(50)]
    with Deadly(*values) as executor, pytest.raises(SolverError, match="keep dying"):
        sweep(reference("pair"), {KEY: values}, tmp_path / "out.csv", executor=executor, jobs=2)
    assert (tmp_path / "out.csv").read_bytes().count(b"\n") == 1


def test_a_worker_of_another_release_is_refused(reference, monkeypatch):
    monkeypatch.setattr(points, "__version__", "0.0.1")
    with pytest.raises(InputError, match="same release"):
        sweep(reference("pair"), {KEY: [1]}, jobs=1)


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as running:
        yield running


def test_a_cluster_that_loses_a_worker_gives_the_same_file(reference, tmp_path, expected, cluster):
    lost = []

    def lose(done, total):
        if done > 10 and not lost:
            lost.append(cluster.sync(cluster.workers[0].close))

    sweep(reference("pair"), {KEY: VALUES}, tmp_path / "out.csv", scheduler=cluster.scheduler_address, progress=lose)
    assert lost
    assert (tmp_path / "out.csv").read_bytes() == expected


def test_a_result_lost_just_as_it_arrives_is_sent_out_again(reference, tmp_path, expected, cluster, monkeypatch):
    from distributed import Future

    true_status, lost = Future.status.fget, []

    def status(future):
        """The first task to finish is said to be lost, though its result can still be fetched."""
        if not lost and true_status(future) == "finished":
            lost.append(future.key)
        return "lost" if future.key in lost else true_status(future)

    monkeypatch.setattr(Future, "status", property(status))
    sweep(reference("pair"), {KEY: VALUES}, tmp_path / "out.csv", scheduler=cluster.scheduler_address)
    assert lost
    assert (tmp_path / "out.csv").read_bytes() == expected


def test_dask_does_not_run_again_what_a_dead_worker_began(cluster):
    from distributed import Client, Event

    with Client(cluster, set_as_default=False) as client:
        assert [client.submit(_once, "task", abs, -2, pure=False).result() for _ in range(2)] == [2, 2]
        Event("task", client).set()  # as a death leaves it
        with pytest.raises(LostWorkerError):
            client.submit(_once, "task", abs, -2, pure=False).result()
        assert not Event("task", client).is_set()


def test_without_dask_it_says_what_to_install(reference, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"coverage-fdir\[cluster\]"):
        sweep(reference("pair"), {KEY: [1]}, scheduler="unused")


@pytest.mark.parametrize(
    ("options", "message"), [({"jobs": 0}, "from 1 to 256"), ({"jobs": 2, "scheduler": "unused"}, "either")]
)
def test_refusals(reference, options, message):
    with pytest.raises(InputError, match=message):
        sweep(reference("pair"), {KEY: [1]}, **options)
