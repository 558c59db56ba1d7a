"""Prints ngspice's means for the third-party netlists of tests/cli/test_new.py. It takes a few minutes.

    COVERAGE_FDIR_SAMPLES=FOLDER python -m tests.independent.public_circuits

Only the elements, models and parameters of a file are kept: one of them has a `.control` block that calls the shell.
"""

import os
import re
import subprocess
import tempfile
from pathlib import Path

# Each file's step and duration in seconds, and what is averaged over the last tenth of that.
RUNS = {
    "pspice-buck.cir": (20e-9, 4e-3, ["v(3)", "i(L1)"]),
    "ltspice-three-converters.net": (20e-9, 10e-3, ["v(out_boost)", "v(out_inv)"]),
    "ltspice-boost.net": (100e-9, 50e-3, ["v(Vo)", "i(L1)"]),
    "flying-capacitor.net": (10e-9, 5e-3, ["v(N001)", "i(L)"]),
    "synchronous-buck.cir": (20e-9, 5e-3, ["v(out)", "i(L1)"]),
    "kicad-buck.cir": (100e-9, 20e-3, ["v(/Vout)", "i(L1)"]),
    "subcircuits.cir": (
        50e-9,
        30e-3,
        ["v(vout_buck)", "i(v.x_buck.v_il_buck)", "v(vout_boost)", "i(v.x_boost.v_il_boost)"],
    ),
    "two-phase-boost/ft_boost.cir": (50e-9, 40e-3, ["v(/VOUT)"]),
}
EDITS = [
    (r"(?s)^\.control.*?^\.endc", ""),
    (r"^\.(lib|tran|meas|step|save|plot|probe|backanno|end)\b.*", ""),
    ("µ", "u"),
    ("§", ""),
    (r"^A(\d+) (\w+) 0 0 0 0 0 (\w+) 0 BUF", r"B\1 \3 0 V = V(\2) > 0.5"),
    (r"^(\w+) (\w+) (\w+) (.*) Rser=(\S+)(.*)", r"\1 \2 \1_inner \4\6\nR\1_series \1_inner \3 \5"),
    (r"^(V2 N003 N004 .*)", r"\1\nRfloating N004 0 1"),
    (r"Rload = 100", "Rload = 5"),
    (r"^(D1 GND /Vsw DIODE)", r"\1\n.model DIODE D"),
]


def means(path, step, duration, signals):
    text = path.read_bytes().decode("utf-8" if "µ".encode() in path.read_bytes() else "cp1252").replace("\r", "")
    text = re.sub(r'(?m)^\.include "(.*)"', lambda found: (path.parent / found[1]).read_text(), text)
    for pattern, replacement in EDITS:
        text = re.sub(pattern, replacement, text, flags=re.MULTILINE | re.IGNORECASE)
    lines = [text, f".tran {step} {duration} 0 {step} uic", f".save {' '.join(signals)}"]
    lines += [f".meas tran mean{k} AVG {each} from={0.9 * duration} to={duration}" for k, each in enumerate(signals)]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, ".spiceinit").write_text("set ngbehavior=ltpsa\n")
        Path(folder, "run.cir").write_text("\n".join([*lines, ".end\n"]), "utf-8")
        done = subprocess.run(["ngspice", "-b", "run.cir"], cwd=folder, capture_output=True, text=True)
    found = re.findall(r"(?m)^mean\d *= *(\S+)", done.stdout)
    return dict(zip(signals, map(float, found), strict=True)) if found else done.stderr[-600:]


if __name__ == "__main__":
    for name, run in RUNS.items():
        print(name, means(Path(os.environ["COVERAGE_FDIR_SAMPLES"], "netlists", name), *run), flush=True)
