"""What a program can see of the package. `python -m tests.compatibility.surface` prints it, to pin a release."""

import dataclasses
import inspect
import json
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import typer

import coverage_fdir as cf
from coverage_fdir.cli import app

MODULES = ("coverage_fdir", "coverage_fdir.rates", "coverage_fdir.reporting.plots", "converters")
HERE = Path(__file__).parent
DESIGNS = HERE / "format-1"


def parameters(function):
    """Each parameter as "name", with "*" before one that is keyword-only and "=" after one that has a default."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [f"{'*' * (p.kind is p.KEYWORD_ONLY)}{p.name}{'=' * (p.default is not p.empty)}" for p in found]


def attributes(thing):
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    inherited = {*dir(tuple), *dir(Exception)} - {*fields, *getattr(thing, "_fields", ())}
    return sorted({name for name in (*dir(thing), *fields) if not name.startswith("_")} - inherited)


def callables():
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing = getattr(module, name)
            found[f"{module.__name__}.{name}"] = parameters(thing) if callable(thing) else []
            for member in attributes(thing) if inspect.isclass(thing) else ():
                method = getattr(thing, member, None)
                found[f"{module.__name__}.{name}.{member}"] = parameters(method) if inspect.isfunction(method) else []
    return found


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: sorted(flag for p in each.params for flag in p.opts if "--" in flag) for name, each in commands.items()
    }


def keys(data, path=""):
    """The dotted path of every key in JSON data. Keys that are the user's own names are left out."""
    if isinstance(data, list):
        return {key for item in data for key in keys(item, path)}
    if not isinstance(data, Mapping) or path.endswith(("derived.", "factors.", "conditions.")):
        return set()
    return {key for name, item in data.items() for key in (path + name, *keys(item, f"{path}{name}."))}


def returned(folder):
    """One of each kind of object that a public function returns."""
    A, B, Q = [[-1, 2], [-2, -1]], [[0], [1]], [[1]]
    design = cf.load_design(DESIGNS / "buck-dual.toml")
    result = cf.analyze(design)
    (bill := Path(folder) / "bill.csv").write_text("Reference,Value\nR1,10k\nC1,1uF\nXY1,thing\n")
    return {
        "analyze": result,
        "compare": cf.compare([design, design]),
        "replay": cf.replay(result, "inductor open"),
        "simulate": cf.simulate(cf.load_design(HERE / "format-2" / "pol-dual.toml"), duration=1e-5),
        "rate_bom": cf.rate_bom(bill),
        "bounding_ellipsoid": cf.bounding_ellipsoid(A, B, Q),
        "bounding_ellipsoids": cf.bounding_ellipsoids([A], [B], Q),
        "worst_case": (peak := cf.worst_case(A, B, Q, [1, 0])),
        "witness": peak.witness(),
        "content_ratio": cf.content_ratio(cf.Ellipsoid([0], [[1]]), cf.Box([-0.5], [0.5])),
        "sweep": cf.sweep(design, {"converter.phases": [2]}),
        "sensitivities": cf.sensitivities(design),
        "uncertainty": cf.uncertainty(design),
        "reproduce": cf.reproduce("nozadian"),
    }


def figures(result):
    """The content reading."""
    return {"unreliability": result.unreliability, **{fault.name: fault.coverage for fault in result.first_faults}}


def verdicts(result):
    """The strict reading, the longest delays, the threshold windows and the safety metrics, in one flat table."""
    data = result.to_dict()
    found = {key: data[key] for key in ("valid", "single_fault_tolerant", "strict_unreliability")}
    for fault in data["first_faults"]:
        for key in ("strict_coverage", "max_delay_status", "max_delay_seconds"):
            found[f"{fault['name']}: {key}"] = fault[key]
    for detector in data["detectors"]:
        name = f"{detector['name']} {detector['side']}"
        found[f"{name}: window from"], found[f"{name}: window to"] = detector["window"] or (None, None)
    if data["safety"]:
        for key in ("spfm", "lfm", "dc", "sff", "pmhf_per_hour", "pfh_per_hour", "asil", "sil"):
            found[f"safety: {key}"] = data["safety"][key]
    if data["maintenance"]:
        for key in ("unreliability", "unavailability"):
            found[f"maintenance: {key}"] = data["maintenance"][key]
    return found


def surface(folder):
    objects = returned(folder)
    return {
        "callables": callables(),
        "flags": flags(),
        "examples": sorted(path.stem for path in Path(cf.__file__).parent.glob("examples/*.toml")),
        "attributes": {name: attributes(thing) for name, thing in objects.items()},
        "keys": {name: sorted(keys(thing.to_dict())) for name, thing in objects.items() if hasattr(thing, "to_dict")},
    }


if __name__ == "__main__":
    from tempfile import TemporaryDirectory

    with TemporaryDirectory() as scratch:
        newest = max(HERE.glob("format-*"))
        results = {path: cf.analyze(cf.load_design(path)) for path in sorted(HERE.glob("format-*/*.toml"))}
        pinned = {
            "figures": {path.name: figures(result) for path, result in results.items() if path.parent == newest},
            "verdicts": {path.relative_to(HERE).as_posix(): verdicts(result) for path, result in results.items()},
        }
        print(json.dumps({**surface(scratch), **pinned}, indent=1))
