"""Runs the manual: each page's `sh` and `python` blocks, in order, in one empty folder. `text` blocks do not run.

An `output` block must be part of what the page's commands print. A `toml` block must load: it is a whole design, or
its first line is a comment that says "Laid over" and ends in a bundled example. Each table that it heads then takes
the place of that example's.
"""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import tomli_w

import coverage_fdir as cf
from coverage_fdir.design.document import read_document
from coverage_fdir.design.load import locate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("MPLBACKEND", "Agg")
    namespace, printed, shown = {"__name__": "page"}, "", []
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "sh":
            done = subprocess.run(["bash", "-ec", code], capture_output=True, text=True)
            assert done.returncode == 0, f"{code}\n{done.stderr}"
            printed += done.stdout
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "output":
            shown.append(code)
    for output in shown:
        assert " ".join(output.split()) in " ".join(printed.split()), f"{page.name} is out of date:\n{printed}"


def toml_blocks():
    for page in PAGES:
        blocks = [code for language, code in BLOCK.findall(page.read_text(encoding="utf-8")) if language == "toml"]
        yield from (pytest.param(code, id=f"{page.name}-{number}") for number, code in enumerate(blocks, 1))


def example(name):
    """A bundled design; or for a schematic, the design that `new` writes."""
    if not name.endswith(".asc"):
        return read_document(locate(name))
    command = [sys.executable, "-m", "coverage_fdir"]
    Path("board.asc").write_bytes(subprocess.run([*command, "examples", name], capture_output=True, check=True).stdout)
    subprocess.run([*command, "new", "board.asc"], check=True)
    return read_document(Path("board.toml"))


def laid_over(base, fragment, headed, path=""):
    merged = dict(base)
    for key, value in fragment.items():
        within = isinstance(value, dict) and isinstance(base.get(key), dict) and path + key not in headed
        merged[key] = laid_over(base[key], value, headed, f"{path}{key}.") if within else value
    return merged


@pytest.mark.parametrize("code", list(toml_blocks()))
def test_the_toml_loads(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if base := re.match(r"# Laid over .*?(\S+)\n", code):
        headed = re.findall(r"^\[([\w.]+)\]", code, re.MULTILINE)
        code = tomli_w.dumps(laid_over(example(base[1]), tomllib.loads(code), headed))
    Path("design.toml").write_text(code, encoding="utf-8")
    assert cf.load_design("design.toml").rates


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text(encoding="utf-8"))
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor and not linked.name.startswith("api"):  # the site's build checks the generated ones
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings]


def test_the_headline_figures_are_those_of_their_pages():
    headlines = (ROOT / "README.md").read_text(encoding="utf-8").split("## Headline figures")[1].split("\n## ")[0]
    quoted = re.findall(r"\[(.+?)\]\(([^)#]+)", headlines)
    assert quoted
    for figure, page in quoted:
        assert f" {figure}" in (ROOT / page).read_text(encoding="utf-8"), f"{page} no longer says {figure}"


def test_each_function_on_the_way_to_a_verdict_is_in_the_file_that_is_named():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    steps = re.findall(r"^\| \d+\. [^|]+\| ([^|]+) \| `(\S+)` \|", page, re.MULTILINE)
    assert steps
    for functions, path in steps:
        package = "" if path.startswith("converters/") else "coverage_fdir"
        source = (ROOT / package / path).read_text(encoding="utf-8")
        for name in re.findall(r"(\w+)`", functions):
            assert f"def {name}(" in source, f"{path} has no {name}"
