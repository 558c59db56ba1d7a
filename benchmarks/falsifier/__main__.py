"""`python -m benchmarks.falsifier FIRST LAST` tries these seeds, and exits with 1 unless its target is met."""

import argparse
import sys
from pathlib import Path

import tomli_w

from benchmarks.falsifier.trials import summary, trials


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.falsifier", description="Try to falsify 'covered'.")
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("last", type=int, help="the last seed, which is tried too")
    parser.add_argument("--jobs", type=int, default=1, help="the processes to use")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="write each design that has a crossing here")
    options = parser.parse_args()
    if not 0 <= options.first <= options.last or options.jobs < 1:
        parser.error("Give seeds from 0 up, with the first not above the last, and at least one job.")
    done = []
    for trial in trials(range(options.first, options.last + 1), options.jobs):
        print(trial, flush=True)
        done.append(trial)
        if options.out and trial.findings.crossings:
            options.out.mkdir(parents=True, exist_ok=True)
            header = "".join(f"# {crossing}\n" for crossing in trial.findings.crossings)
            (options.out / f"seed-{trial.seed}.toml").write_text(header + tomli_w.dumps(trial.document), "utf-8")
    row = summary(done)
    print(f"{row.work}: {row.measured}. {row.peer}.")
    return 0 if row.met else 1


if __name__ == "__main__":
    sys.exit(main())
