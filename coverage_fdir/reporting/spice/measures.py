"""What the netlist measures, each beside what the switched model predicts for the same run."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from converters.switched.circuit.elements import Probe
from coverage_fdir.reporting.spice.blocks import WINDOW
from coverage_fdir.reporting.spice.deck import DeckWriter
from coverage_fdir.reporting.spice.protection import acted, heat, protectors
from coverage_fdir.reporting.spice.syntax import EDGE, choose, high, number, pwl, quoted

_MEANINGS = {
    "before": "mean over the first period",
    "after": "mean over the last period",
    "worst": "mean over the period in which it goes furthest",
    "ripple": "from peak to peak in the last period",
    "min": "least value",
    "max": "greatest value",
    "i2t": "greatest I2t beyond that of its last RMS value",
    "acts": "1 if it acts, and 0 if not",
    "time": "from the fault until it acts",
}


class Measure(NamedTuple):
    """`kind` is a key of `_MEANINGS`, and `subject` a signal's row, or the reference of a detector or a fuse."""

    name: str
    subject: int | str
    kind: str
    predicted: float
    statistic: str
    node: str
    window: tuple[float, float]


def measures(deck: DeckWriter) -> list[Measure]:
    """Writes the nodes that they read."""
    deck.heading("The signals that are measured")
    return [*_of_signals(deck), *_of_protection(deck)]


def _of_signals(deck: DeckWriter) -> Iterator[Measure]:
    run, period, signals = deck.run, deck.period, deck.hardware.signals
    means, lows, highs = run.by_period
    whole, last = (deck.strikes, run.periods * period), ((run.periods - 1) * period, run.periods * period)
    for row, signal in enumerate(signals):
        probe = signal.reads
        if not isinstance(probe, Probe):
            continue
        if signal.phase is not None:
            word = f"i{signal.phase + 1}"
        elif row == signals.output_row:
            word = "vout"
        else:  # two limits may watch one signal, and the spaces keep their names apart
            word = f"s_{deck.words[signal.name + ' ' * row]}"
        deck.signal(word, deck.wiring.probe(probe))
        # A current that the fault cuts off takes a moment to die.
        span = (whole[0] + WINDOW / 2 * period, whole[1]) if probe.kind == "I" else whole
        wanted = [("before", means[0, row], "AVG", (0.0, period))] if deck.strikes >= period else []
        wanted += [
            ("after", means[-1, row], "AVG", last),
            ("ripple", highs[-1, row] - lows[-1, row], "PP", last),
            ("min", deck.predicted.extremes[0, row], "MIN", span),
            ("max", deck.predicted.extremes[1, row], "MAX", span),
        ]
        if run.target and run.target.row == row:
            worst = int((run.target.limit.sign * means[:, row]).argmax())
            wanted.append(("worst", means[worst, row], "AVG", (worst * period, (worst + 1) * period)))
        for kind, predicted, statistic, window in wanted:
            yield Measure(f"{word}_{kind}", row, kind, float(predicted), statistic, word, window)
        if signal.is_i2t:
            unit = deck.hardware.some_current**2 * period
            share = heat(deck, f"heat{row}", probe, deck.predicted.last_rms(row), unit)
            deck.signal(f"i2t{row}", f"{number(unit)} * {share}")
            yield Measure(f"{word}_i2t", row, "i2t", deck.predicted.i2t(row), "MAX", f"i2t{row}", whole)


def _of_protection(deck: DeckWriter) -> Iterator[Measure]:
    """One that does not act waits for the whole run, so that no measurement fails."""
    whole = (deck.strikes, deck.run.periods * deck.period)
    times = {act.cause: float(deck.predicted.seconds(act.tick)) for act in deck.predicted.acts}
    for reference in protectors(deck):
        word, done = f"p_{deck.words[reference]}", high(acted(deck, reference))
        for kind, predicted, value in (
            ("acts", float(reference in times), choose(done, 1, 0)),
            ("time", times.get(reference, math.nan), choose(done, 0, f"time - {number(deck.strikes)}")),
        ):
            node = f"{kind}_{word}"
            deck.signal(node, value)
            yield Measure(f"{word}_{kind}", reference, kind, predicted, "MAX", node, whole)


def statements(deck: DeckWriter, wanted: list[Measure]) -> Iterator[str]:
    ends, signals = [0.0], deck.run.converter.signals
    for time in sorted({time for each in wanted for time in each.window} - {deck.strikes}):
        if time > ends[-1] + EDGE * deck.period:
            ends.append(time)
    yield from ("", "* ngspice does not interpolate at the ends of a window, so this source makes it step on them.")
    yield f"Vwindows windows 0 {pwl((time, 0.0) for time in ends)}"
    yield from ("", "* Measurements. NAME_model repeats our prediction, so that ngspice prints the two together.")
    yield from (f".save v({node})" for node in dict.fromkeys(each.node for each in wanted))
    for name, subject, kind, predicted, statistic, node, (start, stop) in wanted:
        slack = 1e-11 * stop  # so that rounding cannot lose the step at either end
        yield f"* {quoted(subject if isinstance(subject, str) else signals[subject].name)}: {_MEANINGS[kind]}"
        yield f".meas tran {name} {statistic} v({node}) FROM={max(start - slack, 0):.14g} TO={stop + slack:.14g}"
        if not math.isnan(predicted):
            yield f".meas tran {name}_model param='{number(predicted)}'"
