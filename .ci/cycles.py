"""Fails on any import cycle between files. `lint-imports` misses one that passes through a package's `__init__.py`."""

import graphlib
import sys

import grimp

imports = grimp.build_graph("coverage_fdir", "converters", cache_dir=None)
graph = {module: imports.find_modules_directly_imported_by(module) for module in imports.modules}
try:
    graphlib.TopologicalSorter(graph).prepare()
except graphlib.CycleError as error:
    sys.exit(f"These files import each other: {' -> '.join(reversed(error.args[1]))}")
print(f"No import cycle among {len(graph)} files.")
