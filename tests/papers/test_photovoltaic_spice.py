"""The PV boost's steady state against a switch-level simulation, within the paper's 3 % and 7 %."""

import math
import os
import re
import shutil
import subprocess
from itertools import combinations

import pytest

from converters.base import Conditions
from coverage_fdir import load_design

pytestmark = pytest.mark.skipif(not shutil.which("ngspice") and not os.environ.get("CI"), reason="needs ngspice")


def netlist(phases, capacitors, S, T, duty, v_start):
    """Fig. 5 with Tables I and II. The paper gives no input capacitor: this one keeps the module's voltage steady."""
    I_sc, I_m = (rated * S / 1000 + 3.5e-3 * (T - 25) for rated in (5.99, 5.61))
    V_oc, V_m = (rated - 0.1325 * (T - 25) for rated in (48.7, 41))
    C2 = (V_m / V_oc - 1) / math.log(1 - I_m / I_sc)
    C1 = (1 - I_m / I_sc) * math.exp(-V_m / (C2 * V_oc))
    legs = "".join(
        f"""L{k} in a{k} 1.2m ic={I_m * (k == 0)}
        R{k} a{k} s{k} 0.1
        S{k} s{k} 0 g{k} 0 switch
        Vg{k} g{k} 0 pulse(0 1 {k * 1e-4 / phases} 10n 10n {duty * 1e-4 - 1e-8} 100u)
        Rs{k} s{k} 0 100k
        D{k} s{k} d{k} ideal
        Vf{k} d{k} out 1
        """
        for k in range(phases)
    )
    couplings = "".join(f"K{j}{k} L{j} L{k} {1.18 / 1.2}\n" for j, k in combinations(range(phases), 2))
    return f"""PV boost
        Bpv 0 in I={I_sc}*(1-{C1}*(exp(v(in)/{C2 * V_oc})-1))
        Cin in 0 22u ic={V_m}
        {legs}{couplings}
        Cout out 0 {capacitors * 4.7e-6} ic={v_start}
        Rload out 0 50
        .model switch sw vt=0.5 ron=0.1 roff=1e7
        .model ideal d is=1e-9 n=0.05
        .options method=gear
        .tran 0.5u 5m 4m 0.5u uic
        .meas tran v_in avg v(in) from=4.5m to=5m
        .meas tran v_out avg v(out) from=4.5m to=5m
        .meas tran ripple pp v(out) from=4.9m to=5m
        .end
        """


def simulate(folder, text):
    (folder / "pv.cir").write_text("\n".join(line.strip() for line in text.splitlines()))
    output = subprocess.run(["ngspice", "-b", "pv.cir"], cwd=folder, capture_output=True, text=True, check=True).stdout
    return [float(re.search(rf"^{name}\s*=\s*(\S+)", output, re.M)[1]) for name in ("v_in", "v_out", "ripple")]


@pytest.mark.parametrize(
    ("phases", "capacitors", "S", "T"), [(3, 3, 1000, 25), (3, 3, 200, 50), (2, 3, 1000, 25), (3, 2, 600, 50)]
)
def test_steady_state_agrees_with_ngspice(tmp_path, phases, capacitors, S, T):
    state = load_design("pv-three-phase").converter.steady_state((phases, capacitors), Conditions(T, S))
    V_m, duty = 41 - 0.1325 * (T - 25), state.duty
    # Newton steps on V_in = (1 - N D) V_out stand for the tracker: leakage inductance costs a little duty.
    for _ in range(4):
        v_in, v_out, ripple = simulate(tmp_path, netlist(phases, capacitors, S, T, duty, 0.95 * state.output_voltage))
        if abs(v_in / V_m - 1) < 0.01:
            break
        duty += (v_in - V_m) / (phases * v_out)
    assert v_in == pytest.approx(V_m, rel=0.01)
    assert state.output_voltage == pytest.approx(v_out, rel=0.03)
    assert state.ripple == pytest.approx(ripple, rel=0.07)
    assert state.duty == pytest.approx(duty, abs=0.02)
