"""The promises of a release. `release-1.json` is what `surface.py` printed for it, and is never written again."""

import json
from pathlib import Path

import pytest

from tests.compatibility import surface

RELEASED = json.loads((Path(__file__).parent / "release-1.json").read_text())


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return surface.surface(tmp_path_factory.mktemp("surface"))


def test_every_call_that_worked_still_does(today):
    for name, old in RELEASED["callables"].items():
        new = today["callables"][name]
        if any(each.startswith("*_") and not each.endswith("=") for each in old):
            continue  # it needed a private argument, so no program could call it
        by_position = [each.rstrip("=") for each in old if not each.startswith("*")]
        assert [each.rstrip("=") for each in new[: len(by_position)]] == by_position, name
        assert {each.strip("*=") for each in old} <= {each.strip("*=") for each in new}, name
        required = [{each.lstrip("*") for each in given if not each.endswith("=")} for given in (old, new)]
        assert required[1] <= required[0], name


def test_every_flag_attribute_and_json_key_is_kept(today):
    for kind in ("flags", "attributes", "keys"):
        for name, old in RELEASED[kind].items():
            assert set(old) <= set(today[kind][name]), (kind, name)


def test_every_bundled_example_keeps_its_name(today):
    assert set(RELEASED["examples"]) <= set(today["examples"])


@pytest.mark.parametrize("name", RELEASED["figures"])
def test_a_stored_design_keeps_its_figures(name):
    assert surface.figures(surface.DESIGNS / name) == pytest.approx(RELEASED["figures"][name], rel=1e-5, abs=0)
