"""The templates. Every string that reaches one is escaped, stripped of control characters and cut to length."""

import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from coverage_fdir.analysis.findings.codes import INVALID, MODEL_RANGE
from coverage_fdir.analysis.queries.model import ran_at_switch_level
from coverage_fdir.analysis.queries.readings import reading_figures
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.readers.units import show
from coverage_fdir.reporting import safety, wording
from coverage_fdir.reporting.html import record
from coverage_fdir.reporting.tables import circuit, results
from coverage_fdir.reporting.text import printable
from coverage_fdir.reporting.winners import ranking_verdict
from coverage_fdir.studies.compare import Comparison
from coverage_fdir.version import __version__

_LONGEST = 600


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        show=show,
        reading_figures=reading_figures,
        ran_at_switch_level=ran_at_switch_level,
        ranking_verdict=ranking_verdict,
        wording=wording,
        tables=results,
        safety=safety,
        circuit=circuit,
        record=record,
        version=__version__,
        INVALID=INVALID,
        MODEL_RANGE=MODEL_RANGE,
    )
    environment.tests["optimistic"] = wording.is_optimistic
    environment.filters["kind_of_model"] = wording.kind_of_model
    environment.filters["prose"] = _prose
    return environment


def _prose(sentence: str) -> Markup:
    """Escaped like any other string, with what stands between backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(_shown(sentence)))))


def _shown(value: Any) -> Any:
    if not isinstance(value, str) or isinstance(value, Markup):
        return value
    return printable(value[:_LONGEST]) + "…" * (len(value) > _LONGEST)


def as_html(result: Analysis | Comparison) -> str:
    """A fragment of HTML for Jupyter: the verdict, the warnings, and the costliest faults or the ranking."""
    comparison = result if isinstance(result, Comparison) else None
    return render("notebook.html", result=result, comparison=comparison)
