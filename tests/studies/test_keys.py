import pytest

from coverage_fdir import load_design
from coverage_fdir.studies.keys import Scale, named_files, scale_of


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("converter.inductance", {"unit": "H"}),
        ("control.own_current", {"unit": "/A"}),
        ("control.integral", {"unit": "/V/s"}),
        ("mission.duration", {"unit": "h"}),
        ("mission.ambient", {"unit": "C"}),
        ("fdir.delay", {"unit": "s"}),
        ("parts.inductor.rate", {"unit": "/h"}),
        ("inputs.load_current", {"unit": "A"}),
        ("requirements.phase_current.max", {"unit": "A"}),
        ("converter.coupling", {}),
        ("fdir.inductor.open.detection", {"share": True}),
        ("converter.phases", {"whole": True}),
    ],
)
def test_the_loader_tells_each_keys_unit(reference, key, expected):
    assert scale_of(reference("buck-dual").source, key) == Scale(key, **expected, known=True)


@pytest.mark.parametrize("key", ["converter.rectifier", "converter.inductanse", "name"])
def test_other_keys_have_no_known_unit(reference, key):
    assert not scale_of(reference("buck-dual").source, key).known


def test_a_models_own_unit_is_no_prefix(reference):
    scale = scale_of(reference("runaway", {"converter.units": {"x": "m"}}).source, "requirements.x.max")
    assert (scale.unit, scale.number("2 m"), scale.number("2 mm")) == ("m", 2, 0.002)


def test_a_unit_of_the_keys_own_is_kept_as_typed():
    scale = scale_of(load_design("pv-outdoor").source, "converter.module.current_coefficient").fitted(["3.5 mA/K"])
    assert scale.setting(2 * scale.number("3.5 mA/K")) == "7.0 mA/K"


def test_named_files():
    document = {"name": "a.csv", "mission": {"weather": {"file": "w.epw"}}, "bom": {"file": "b.csv"}}
    assert named_files(document) == {"mission.weather.file": "w.epw", "bom.file": "b.csv"}
    assert named_files({"mission.profile": "p.csv"}) == {'"mission.profile"': "p.csv"}
