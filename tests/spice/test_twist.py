"""The bundled TWIST against a deck that is written by hand, sampled controller and all.

Its `release` is 16.42 V with these steps of 50 ns, and 16.35 V with steps of 10 ns.
"""

from pytest import approx

import coverage_fdir as cf

DECK = """TWIST under a load step from 2 A to 6 A and back
Vr1 r1 0 PULSE(0 1 0 4.999u 1n 0 5u)
Vr2 r2 0 PULSE(0 1 2.5u 4.999u 1n 0 5u)
* A half bridge of equal switches is a source behind their resistance.
B1 s1 0 V = 40 * min(1, max(0, 0.5 + 50 * (V(duty) - V(r1))))
B2 s2 0 V = 40 * (time > 2.5u) * min(1, max(0, 0.5 + 50 * (V(duty) - V(r2))))
R1 s1 x1 38.7m
R2 s2 x2 38.7m
L1 x1 out 33u ic=0.29
L2 x2 out 33u ic=1.42
Resr out c 50m
C1 c 0 122u ic=15.0136
Iload out 0 PWL(0 2 1m 2 1.000001m 6 4m 6 4.000001m 2)
* The held error, integrated until the next sample, is what that sample adds to the sum. Its result acts then.
Vclock clock 0 PULSE(0 1 0 1n 1n 20n 100u)
Berror e 0 V = 15 - V(out)
Se e held clock 0 sampler
Ce held 0 1n ic=0
Gsum 0 sum held 0 2.86
Csum sum 0 1 ic=0.3763
Bu u 0 V = V(sum) + 0.000215 * V(held)
Su u duty clock 0 sampler
Cu duty 0 1n ic=0.3763
.model sampler sw vt=0.5 ron=1 roff=1e12
.tran 50n 4.2m 0 50n uic
.meas tran dip MIN V(out) from=1m to=2m
.meas tran rebound MAX V(out) from=1m to=2m
.meas tran release MAX V(out) from=4m to=4.2m
.end
"""


def test_the_step_back_goes_higher_than_the_rebound_of_the_step_up(ngspice):
    found = ngspice(DECK)
    up, back = (
        cf.simulate(
            cf.load_design("twist", {"inputs.load_current.nominal": old}), step={"load_current": new}, duration=1e-3
        ).signals["output_voltage"]
        for old, new in ((2, 6), (6, 2))
    )
    assert [up.min, up.max, back.max] == approx([found["dip"], found["rebound"], found["release"]], abs=0.03 * 1.37)
    assert found["release"] > found["rebound"] + 0.4
