"""The promises of each release. Its JSON files hold what `surface.py` printed for it, and are never written again."""

import json

import pytest

import coverage_fdir as cf
from tests.compatibility import surface

RELEASES = {number: json.loads((surface.HERE / f"release-{number}.json").read_text()) for number in (1, 2)}
STORED = {
    f"format-{number}/{name}": figures
    for number, release in RELEASES.items()
    for name, figures in release["figures"].items()
}
VERDICTS = json.loads((surface.HERE / "release-2-verdicts.json").read_text())
CORRECTED = {
    # The averaged model cannot vouch for the way through a short, so those 2 x 138 FIT are not examined.
    "format-1/boost-dual.toml": {
        "strict_unreliability": 2.20548e-3,
        "low_side_switch short: strict_coverage": 0.0,
        "diode short: strict_coverage": 0.0,
    },
}
"""The released verdicts that were wrong, and what they are now."""
each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=list(RELEASES))


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return surface.surface(tmp_path_factory.mktemp("surface"))


@each_release
def test_every_call_that_worked_still_does(today, released):
    for name, old in released["callables"].items():
        new = today["callables"][name]
        if any(each.startswith("*_") and not each.endswith("=") for each in old):
            continue  # it needed a private argument, so no program could call it
        by_position = [each.rstrip("=") for each in old if not each.startswith("*")]
        assert [each.rstrip("=") for each in new[: len(by_position)]] == by_position, name
        assert {each.strip("*=") for each in old} <= {each.strip("*=") for each in new}, name
        required = [{each.lstrip("*") for each in given if not each.endswith("=")} for given in (old, new)]
        assert required[1] <= required[0], name


@each_release
def test_every_flag_attribute_and_json_key_is_kept(today, released):
    for kind in ("flags", "attributes", "keys"):
        for name, old in released[kind].items():
            assert set(old) <= set(today[kind][name]), (kind, name)


@each_release
def test_every_bundled_example_keeps_its_name(today, released):
    assert set(released["examples"]) <= set(today["examples"])


@pytest.mark.parametrize("name", VERDICTS)
def test_a_stored_design_keeps_its_figures_and_its_verdicts(name):
    result = cf.analyze(cf.load_design(surface.HERE / name))
    if name in STORED:
        assert surface.figures(result) == pytest.approx(STORED[name], rel=1e-5, abs=0)
    # Delays and windows come from bisections that stop at 0.2 %, so rounding can move them by that much.
    today = surface.verdicts(result)
    for key, released in {**VERDICTS[name], **CORRECTED.get(name, {})}.items():
        tolerance = 5e-3 if key.endswith(("max_delay_seconds", "window from", "window to")) else 1e-5
        expected = pytest.approx(released, rel=tolerance, abs=0) if isinstance(released, float) else released
        assert today[key] == expected, key
