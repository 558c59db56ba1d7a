"""Fault coverage and reliability of fault-tolerant power converters, computed from the circuit.

    import coverage_fdir as cf

    result = cf.analyze(cf.load_design("buck-dual"))

The names in `__all__` are the public interface. Each is imported when first used, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from coverage_fdir.results.display import Displayed
from coverage_fdir.shadowing import refuse_other_converters
from coverage_fdir.version import __version__

refuse_other_converters()

if TYPE_CHECKING:
    from coverage_fdir.analysis.result import Analysis
    from coverage_fdir.analysis.run import analyze
    from coverage_fdir.design.load import load_design, vary
    from coverage_fdir.design.model import Design, Input, Options
    from coverage_fdir.errors import InputError, Notice, SolverError, UnstableError
    from coverage_fdir.markov import MarkovModel
    from coverage_fdir.reachability.ellipsoids.ellipsoid import (
        bounding_ellipsoid,
        bounding_ellipsoids,
        common_ellipsoid,
    )
    from coverage_fdir.reachability.worst_case import worst_case
    from coverage_fdir.reporting.chain import to_dot, to_prism
    from coverage_fdir.reporting.html import write_report
    from coverage_fdir.reporting.spice.netlist import to_spice
    from coverage_fdir.reporting.spice.verification import verify
    from coverage_fdir.sets import Box, ConvexBody, Ellipsoid, EmptyConditionError, Polytope, content_ratio
    from coverage_fdir.simulation.replay import replay
    from coverage_fdir.simulation.simulate import simulate
    from coverage_fdir.studies.bom import rate_bom
    from coverage_fdir.studies.compare import Comparison, compare
    from coverage_fdir.studies.optimize.run import optimize
    from coverage_fdir.studies.papers import reproduce
    from coverage_fdir.studies.sensitivity import sensitivities
    from coverage_fdir.studies.sweep import read_sweep, sweep
    from coverage_fdir.studies.uncertainty import uncertainty

__all__ = [
    "Analysis",
    "Box",
    "Comparison",
    "ConvexBody",
    "Design",
    "Ellipsoid",
    "EmptyConditionError",
    "Input",
    "InputError",
    "MarkovModel",
    "Notice",
    "Options",
    "Polytope",
    "SolverError",
    "UnstableError",
    "__version__",
    "analyze",
    "bounding_ellipsoid",
    "bounding_ellipsoids",
    "common_ellipsoid",
    "compare",
    "content_ratio",
    "load_design",
    "optimize",
    "rate_bom",
    "read_sweep",
    "replay",
    "reproduce",
    "sensitivities",
    "simulate",
    "sweep",
    "to_dot",
    "to_prism",
    "to_spice",
    "uncertainty",
    "vary",
    "verify",
    "worst_case",
    "write_report",
]

_HOMES = {
    "design.load": ("load_design", "vary"),
    "design.model": ("Design", "Input", "Options"),
    "errors": ("InputError", "Notice", "SolverError", "UnstableError"),
    "markov": ("MarkovModel",),
    "reachability.ellipsoids.ellipsoid": ("bounding_ellipsoid", "bounding_ellipsoids", "common_ellipsoid"),
    "reachability.worst_case": ("worst_case",),
    "reporting.chain": ("to_dot", "to_prism"),
    "reporting.html": ("write_report",),
    "reporting.spice.netlist": ("to_spice",),
    "reporting.spice.verification": ("verify",),
    "sets": ("Box", "ConvexBody", "Ellipsoid", "EmptyConditionError", "Polytope", "content_ratio"),
    "analysis.result": ("Analysis",),
    "analysis.run": ("analyze",),
    "simulation.simulate": ("simulate",),
    "studies.compare": ("Comparison", "compare"),
    "studies.bom": ("rate_bom",),
    "studies.optimize.run": ("optimize",),
    "studies.papers": ("reproduce",),
    "simulation.replay": ("replay",),
    "studies.sensitivity": ("sensitivities",),
    "studies.sweep": ("read_sweep", "sweep"),
    "studies.uncertainty": ("uncertainty",),
}

if not TYPE_CHECKING:  # so that type checkers still flag a misspelt name

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _as_html(result: "Analysis | Comparison") -> str:
    from coverage_fdir.reporting.html.render import as_html

    return as_html(result)


Displayed._renderer = _as_html
