"""`python -m benchmarks [NAME...]` runs them all, or those named, and prints a Markdown table."""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version

NAMES = (
    "detectors",
    "ellipsoids",
    "spice",
    "stepping",
    "verified",
    "chains",
    "sweeps",
    "analyses",
    "switched",
    "circuits",
    "lti",
    "files",
    "weather",
    "falsifier",
)

if __name__ == "__main__":
    # As in the command itself. It applies to the peers too.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from: {', '.join(NAMES)}.")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "cvxpy"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {libraries}\n")
    print("| Work | Measured | Beside | Target | Met |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or NAMES:
        for row in import_module(f"benchmarks.{name}").run():
            print(
                f"| {row.work} | {row.measured} | {row.peer} | {row.target} | {'yes' if row.met else '**no**'} |",
                flush=True,
            )
