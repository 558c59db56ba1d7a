"""Six ways to make one switch of two."""

from collections.abc import Iterator

from coverage_fdir.studies.papers.rows import Row, claim, figure, ranking, rate_of, run

CITATION = (
    'Nozadian, Zarbil and Abapour, "The Effect of Series and Shunt Redundancy on Power Semiconductor Reliability", 2016'
)

_KINDS = {"relays": "-relays", "standby": "-standby", "plain": ""}


def rows() -> Iterator[Row]:
    cool = run("switch-series-standby", {"parts.switch.junction_temperature": "25 C"})
    hot = run("switch-series-standby")
    yield figure("Eq. 28: rate at 25 C, /h", "3e-7", rate_of(cool, "switch"))
    yield figure("Eq. 28: rate at 60 C, /h", "5.9154e-7", rate_of(hot, "switch"))
    modes = {fault.mode: fault.rate_per_hour for fault in hot.first_faults}
    why_not = "The paper takes its share of the rounded rate."
    yield figure("Eq. 28: open at 60 C, /h", "1.77462e-7", modes["open"], why_not, digits=7)
    yield figure("Eq. 28: short at 60 C, /h", "4.14078e-7", modes["short"], why_not, digits=7)

    for way in ("series", "parallel"):
        results = {kind: run(f"switch-{way}{suffix}") for kind, suffix in _KINDS.items()}
        for measure, attribute in (("R(10,000 h)", "reliability"), ("MTTF", "mttf_hours")):
            order = ranking({kind: getattr(result, attribute) for kind, result in results.items()})
            yield claim(f"In {way}, P_s = 0.9: {measure}", "relays > standby > plain", order)
    for P_s, printed in ((0.7, ">"), (0.8, ">"), (0.9, ">"), (1.0, "=")):
        settings = {"parts.switch.relay_probability": P_s}
        order = ranking({way: run(f"switch-{way}-relays", settings).reliability for way in ("series", "parallel")})
        yield claim(f"With relays, P_s = {P_s:g}: R(10,000 h)", f"series {printed} parallel", order)
