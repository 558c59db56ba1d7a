"""The figures of docs/spice.md: `python -m benchmarks.agreement [delays | worst_inputs | averaged | ripple]`."""

import re
import sys
from dataclasses import replace
from pathlib import Path

from coverage_fdir import analyze, load_design
from coverage_fdir.readers.units import show
from coverage_fdir.reporting.spice.netlist import netlist
from coverage_fdir.reporting.spice.ngspice import run_ngspice
from coverage_fdir.simulation.first_faults import switched_faults
from coverage_fdir.simulation.post_fault import post_faults_of
from coverage_fdir.simulation.requested_run import requested_run
from coverage_fdir.simulation.switched_model import watching_all
from coverage_fdir.simulation.worst_runs import to_peak, worst_settled, worst_transient

TESTS = Path(__file__).parents[1] / "tests"
FIRST = {"analysis.max_faults": 1}
LIMITS = ("output_voltage.min", "output_voltage.max")
ORED = {
    "converter.interlock": True,
    "parts": {"high_side_switch": {"rate": "10 FIT", "modes": {"short": 1.0}}},
    "fdir.high_side_switch.short": {"detection": 1.0, "delay": "1 us"},
    "requirements": {"output_voltage": {"min": 4.5}, "transient": {"output_voltage": {"min": 4.3, "max": 5.5}}},
}
DELAYS = (
    ("designs/fdir-fast.toml", {"converter.interlock": True}, "high_side_switch short"),
    ("designs/boost-dual.toml", {"converter.interlock": True}, "low_side_switch short"),
    ("designs/boost-dual.toml", {"converter.interlock": True}, "diode short"),
    ("spice/designs/ored-supplies.toml", ORED, "high_side_switch short"),
)
BUCK = ((None, True), ("inductor open", True), ("inductor open", False), ("capacitor open", True))
BOX = {"inputs.shape": "box"}
AVERAGED = (
    *((name, settings, BUCK) for settings in ({}, BOX) for name in ("buck-dual", "buck-triple")),
    *((name, {}, BUCK[:2]) for name in ("boost-dual", "boost-triple")),
)


def furthest(run):
    """ngspice's furthest value towards the run's target."""
    text, measures = netlist(run)
    kind = "worst" if run.target.linear else ("min", "max")[run.target.limit.side]
    return run_ngspice(text)[next(m.name for m in measures if (m.subject, m.kind) == (run.target.row, kind))]


def delays():
    """At 0.9 of `max_delay`, every transient limit from its own worst start. At 1.1, the one that sets the delay."""
    for path, settings, name in DELAYS:
        circuit = switched_faults(load_design(TESTS / path, settings))
        deadline = min((case.deadline() for case in circuit.cases[name]), key=lambda each: each.length)
        limits = circuit.fault_models[0].transients.runner.limits

        def at(share, limit, circuit=circuit, name=name, deadline=deadline, limits=limits):
            post_faults = post_faults_of(circuit, name, delay=share * deadline.seconds)
            return furthest(to_peak(worst_transient(post_faults, limits, limit.name)))

        limit = next(each for each in limits if each.name == deadline.limit)
        short, long = {each: at(0.9, each) for each in limits}, at(1.1, limit)
        holds = all(each.sign * (value - each.value) < 0 for each, value in short.items())
        met = "met" if holds and limit.sign * (long - limit.value) > 0 else "MISSED"
        print(path, name, show(deadline.seconds, "s", 3), limit, f"{short[limit]:.4g}", f"{long:.4g}", met, sep=" | ")
        if (design := load_design(TESTS / path, {**FIRST, **settings})).converter.model == "averaged":
            fault = next(each for each in analyze(design).first_faults if each.name == name)
            print(f"  on the averaged model: {show(fault.max_delay_seconds, 's', 3)}")


def worst_inputs():
    """The least output voltage, as a mean over a period: the linear worst case, its replay, and ngspice."""
    design = load_design("pol-dual")
    for fault in (None, "inductor open", "low_side_switch open", "ceramic open"):
        run = requested_run(design, fault, limit=LIMITS[0])
        values = (run.target.linear, run.by_period[0][:, run.target.row].min(), furthest(run))
        print(fault or "healthy", *(f"{1e3 * (run.target.center - each):.2f} mV" for each in values), sep=" | ")


def averaged():
    """What the averaged model reports, against ngspice under the switched model's worst input."""
    for name, settings, endings in AVERAGED:
        result = analyze(load_design(TESTS / "designs" / f"{name}.toml", {**FIRST, **settings}))
        circuit, gaps = switched_faults(result), []
        for fault, handled in endings:
            fault_model, configuration = result.details.locate(fault, handled)
            for margin in fault_model.steady.exact_margins(configuration):
                if margin.limit.name in LIMITS:
                    run = worst_settled(post_faults_of(circuit, fault, handled), margin.limit.name, longest=150)
                    gaps.append(margin.limit.sign * (furthest(run) - margin.center) / margin.linear.excursion - 1)
        print(name, settings, f"{max(map(abs, gaps)):.1%}", " ".join(f"{gap:+.1%}" for gap in gaps), sep=" | ")


def ripple():
    """The averaged model's operating point, ripple and RMS current in the capacitors, as gaps from ngspice's."""
    coupled = {"converter.coupling": -0.4, "converter.capacitor_esr": "5 mOhm"}
    unequal = {"converter.coupling": 0.3, "converter.inductance": ["4 uH", "4.7 uH", "5.5 uH"]}
    for name, settings in (
        ("buck-dual", {}),
        ("buck-dual", coupled),
        ("buck-triple", unequal),
        ("boost-dual", {}),
        ("boost-triple", {}),
    ):
        design = load_design(TESTS / "designs" / f"{name}.toml", settings)
        converter, run = design.converter, requested_run(design)
        regime = replace(run.regime, converter=watching_all(design))
        run, waves = replace(run, regime=regime, periods=min(run.periods, 200)), converter.waveforms(converter.healthy)
        text = netlist(run).text
        last = re.search(r"^\.meas tran s_i_c1_after AVG (.*)", text, re.MULTILINE)[1]
        found = run_ngspice(text.replace("\n.end", f"\n.meas tran rms RMS {last}\n.end"))
        values = converter.dynamics(converter.healthy).values
        pairs = {
            "voltage": (values[len(waves.phase_current)], found["vout_after"]),
            "current": (values[0], found["i1_after"]),
            "phase ripple": (waves.phase_current[0], found["i1_ripple"]),
            "output ripple": (waves.output_voltage, found["vout_ripple"]),
            "capacitor RMS": (waves.output_rms, found["rms"] * converter.circuit.capacitors),
        }
        print(
            name, settings, *(f"{key} {abs(ours / theirs - 1):.2%}" for key, (ours, theirs) in pairs.items()), sep=" | "
        )


if __name__ == "__main__":
    for table in (delays, worst_inputs, averaged, ripple):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"\n{table.__doc__}")
            table()
