"""What long work shows on a terminal."""

import io
import threading
import time
from contextlib import contextmanager
from dataclasses import replace

import pytest

import coverage_fdir as cf
from converters.averaged.interleaved import Interleaved
from coverage_fdir.progress import counted, counting, watched_by
from coverage_fdir.reporting import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def recorded(work):
    """The last count of each kind. Every count must have ended."""
    last, unfinished = {}, []

    @contextmanager
    def watcher(what):
        unfinished.append(what)
        try:
            yield lambda *count: last.update({what: count})
        finally:
            unfinished.remove(what)

    with watched_by(watcher):
        work()
    assert not unfinished
    return last


def test_a_comparison_and_its_json_count_each_long_step(reference):
    design = reference("buck-dual")
    result, last = cf.analyze(design), recorded(lambda: cf.compare([design, design]).to_dict())
    done, known = last.pop("states")
    assert 0 < done <= known <= len(result.chain.states)
    assert last == {
        "designs": (1, 2),
        "first faults": (2, 3),
        "effects": (2, 3),
        "configurations": (len(result.configurations) - 1, len(result.configurations)),
    }


class FailsOnceDamaged(Interleaved):
    """Its models are asked for a level at a time, so it raises while the count of the states is open."""

    @classmethod
    def steady_models(cls, requests):
        if any(configuration != converter.healthy for converter, configuration in requests):
            raise ZeroDivisionError
        return super().steady_models(requests)


def test_an_error_between_two_levels_of_the_chain_ends_the_count(reference):
    design = reference("buck-dual")
    design = replace(design, converter=FailsOnceDamaged(design.converter.circuit, design.converter.parts.values()))

    def failing():
        with pytest.raises(ZeroDivisionError) as held:  # whose frames keep an unclosed task alive
            cf.analyze(design)
        errors.append(held)

    errors = []
    recorded(failing)
    assert errors


def test_a_caller_is_told_of_the_states_or_else_of_the_tolerance_corners(reference):
    plain, spread = [], []
    result = cf.analyze(design := reference("buck-dual"), progress=lambda *count: plain.append(count))
    assert [done for done, _ in plain] == list(range(1, len(result.chain.states) - 1))
    loose = cf.vary(design, {"converter.capacitance": {"nominal": "2 mF", "tolerance": "5 %"}})
    corners = len(cf.analyze(loose, progress=lambda *count: spread.append(count)).tolerances.corners)
    assert spread == [(corners, corners)]


@pytest.fixture
def terminal(monkeypatch):
    def opened():
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr("sys.stderr", screen := Terminal())
        return screen

    return opened


def test_quick_work_shows_nothing_and_leaves_no_thread(terminal):
    screen, threads = terminal(), set(threading.enumerate())
    with watched_by(progress.PassingBars(command_grace=3600)):
        assert list(counted("abc", "letters")) == ["a", "b", "c"]
    assert screen.getvalue() == ""
    assert set(threading.enumerate()) <= threads


def test_a_step_that_takes_long_is_shown_while_it_is_still_running(terminal):
    bars = progress.PassingBars(command_grace=0, count_grace=0)
    screen, deadline = terminal(), time.monotonic() + 60
    with watched_by(bars), counting("the report"), counting("pictures") as update:
        update(2, 1200)
        while "2/1,200 pictures" not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
    assert "the report" in screen.getvalue()
    assert "2/1,200 pictures" in screen.getvalue()
    assert "\x1b[?25h" in screen.getvalue()  # the cursor is back
