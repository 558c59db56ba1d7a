"""`verify` on every bundled circuit. `python -m benchmarks.verified [NAME...]` shows each as it ends."""

import sys

from benchmarks.harness import Row, cpu_timed, duration
from coverage_fdir import InputError, load_design, verify
from coverage_fdir.design.built_in_models import circuit_parts
from coverage_fdir.design.examples import bundled


def circuits(names=()):
    designs = {name: load_design(name) for name in names or bundled()}
    return {name: design for name, design in designs.items() if circuit_parts(design.converter) is not None}


def verified(designs):
    for name, design in designs.items():
        try:
            found, seconds = cpu_timed(lambda design=design: verify(design), repeats=1)
        except InputError as error:
            print(f"{name}: {error}", file=sys.stderr)
            continue
        print(f"{name}: {len(found.checks)} figures, {worst(found.checks)}, {duration(seconds)}", file=sys.stderr)
        for check in (each for each in found.checks if each.status != "agrees" or each.note):
            print(f"  {check}", file=sys.stderr)
        yield found, seconds


def worst(checks):
    """Without the runs that go far beyond a limit, of which only the outcome is compared."""
    return f"within {100 * max(each.gap for each in checks if not each.note):.2f} %"


def run(names=()):
    results, times = zip(*verified(designs := circuits(names)), strict=True)
    checks = [check for each in results for check in each.checks]
    agreed = sum(check.status == "agrees" for check in checks)
    peer = f"ngspice: {agreed} of {len(checks)} figures agree, {worst(checks)}"
    work = f"`verify` on the {len(results)} of {len(designs)} bundled circuits that have a stable steady state"
    return [Row(work, f"{duration(sum(times))} of CPU", peer, "all agree", agreed == len(checks))]


if __name__ == "__main__":
    print(*run(sys.argv[1:]))
