"""The FMEDA as a workbook. Its rates and shares are inputs, in blue, and all that follows from them is a formula."""

import math
from collections.abc import Sequence

from coverage_fdir.analysis.result import Analysis
from coverage_fdir.errors import InputError
from coverage_fdir.reporting import safety as words
from coverage_fdir.reporting.spreadsheet import Cell, Sheet, to_xlsx
from coverage_fdir.results.safety import ASIL, SIL_PFH, DeratingResult, FailureMode, SafetyResult, Totals, least_sff
from coverage_fdir.version import __version__

_FIT = 1e9
_RATE, _SHARE, _SMALL = "#,##0.000;-#,##0.000;\\-", "0.00%;-0.00%;\\-", "0.00E+00;-0.00E+00;\\-"
_PERCENT = "0.00%"
_RELATED = {True: "yes", False: "no", None: "unknown"}
_FIRST = 4
"""The row of the first failure mode, on each sheet that has one for each."""
_HOURS = "Summary!$B$4"


def fmeda_workbook(result: Analysis) -> bytes:
    """The .xlsx file of an analysis whose design has a `[safety]` table."""
    if not (safety := result.safety) or not safety.modes:
        raise InputError(f"{result.name} has no FMEDA, as it is invalid. {result.warnings[0].message}")
    modes = safety.modes
    sheets = [_summary(result, safety), _iso(modes), _iec(modes), _criticality(modes, result.mission_hours)]
    return to_xlsx([*sheets, *([_derating(result.derating)] if result.derating else [])])


def _rate(per_hour: float, formula: str = "") -> Cell:
    return Cell(per_hour * _FIT, formula, _RATE)


def _share(part: float, whole: float) -> Cell:
    return Cell(min(part / whole, 1.0) if whole else 0.0, format=_SHARE, look="input")


def _sheet(name: str, title: str, note: str, columns: dict[str, float], text: Sequence[int] = (0,)) -> Sheet:
    """`columns` gives each one's width, and `text` the places of those that hold no numbers."""
    sheet = Sheet(name, list(columns.values()), frozen=_FIRST - 1)
    sheet.add(title, look="title")
    sheet.add(note, look="note")
    sheet.add(*(Cell(each, format="General" if k in text else "@") for k, each in enumerate(columns)), look="header")
    return sheet


def _add_totals(sheet: Sheet, columns: str) -> None:
    cells = [Cell("Total"), *[Cell(None)] * (len(sheet.widths) - 1)]
    for letter in columns:
        column = [row[ord(letter) - ord("A")] for row in sheet.rows[_FIRST - 1 :]]
        formula = f"SUM({letter}{_FIRST}:{letter}{sheet.next - 1})"
        cells[ord(letter) - ord("A")] = Cell(math.fsum(float(c.value or 0) for c in column), formula, column[0].format)
    sheet.add(*cells, look="total")


def _iso(modes: Sequence[FailureMode]) -> Sheet:
    columns = {"Failure mode": 28.0, "Part": 19, "Count": 7, "FIT each": 10, "Mode share": 9, "Mode FIT": 10}
    columns |= {"Safety related": 11, "Effect": 60, "Safety mechanism": 17}
    columns |= {"Breaks a goal": 9, "Detected": 9, "Latent": 9}
    columns |= dict.fromkeys(("Safe FIT", "Single-point FIT", "Residual FIT", "Detected FIT", "Latent FIT"), 10)
    columns["Basis"] = 13
    note = "Blue cells are inputs. The three shares are of the mode's rate, and come from the analysis."
    sheet = _sheet("FMEDA", "FMEDA, in the classes of ISO 26262", note, columns, (0, 1, 6, 7, 8, 17))
    for m in modes:
        r, rate, parts = sheet.next, m.rate_per_hour, m.count * m.mode_share
        sheet.add(
            m.name,
            m.part,
            Cell(m.count, look="input"),
            _rate(rate / parts if parts else 0.0)._replace(look="input"),
            Cell(m.mode_share, format=_SHARE, look="input"),
            _rate(rate, f"C{r}*D{r}*E{r}"),
            Cell(_RELATED[m.safety_related], look="input"),
            m.effect,
            m.mechanism,
            *(_share(part, rate) for part in (m.dangerous_per_hour, m.detected_per_hour, m.latent_per_hour)),
            _rate(m.safe_per_hour, f"F{r}*MAX(0,ROUND(1-J{r}-K{r}-L{r},14))"),
            _rate(m.single_point_per_hour, f'IF(I{r}="",F{r}*J{r},0)'),
            _rate(m.residual_per_hour, f'IF(I{r}="",0,F{r}*J{r})'),
            _rate(m.detected_per_hour, f"F{r}*K{r}"),
            _rate(m.latent_per_hour, f"F{r}*L{r}"),
            m.basis.replace("_", " "),
        )
    _add_totals(sheet, "FMNOPQ")
    return sheet


def _iec(modes: Sequence[FailureMode]) -> Sheet:
    columns = {"Failure mode": 36.0, "Mode FIT": 12, "No effect, of what is safe": 14}
    columns |= dict.fromkeys(("No effect FIT", "S FIT", "DD FIT", "DU FIT"), 14)
    note = "A latent failure is dangerous and undetected. Failures with no effect are left out of SFF."
    sheet = _sheet("IEC 61508", "The same failures, in the classes of IEC 61508", note, columns)
    for m in modes:
        r = sheet.next
        sheet.add(
            m.name,
            _rate(m.rate_per_hour, f"FMEDA!F{r}"),
            _share(m.no_effect_per_hour, m.safe_per_hour),
            _rate(m.no_effect_per_hour, f"FMEDA!M{r}*C{r}"),
            _rate(m.safe_per_hour - m.no_effect_per_hour, f"FMEDA!M{r}-D{r}"),
            _rate(m.detected_per_hour, f"FMEDA!P{r}"),
            _rate(m.dangerous_per_hour + m.latent_per_hour, f"FMEDA!N{r}+FMEDA!O{r}+FMEDA!Q{r}"),
        )
    _add_totals(sheet, "BDEFG")
    return sheet


def _criticality(modes: Sequence[FailureMode], hours: float) -> Sheet:
    columns = {"Failure mode": 36.0, "Mode FIT": 12}
    columns |= dict.fromkeys(
        ("β, goal broken", "Cm, goal broken", "β, only function lost", "Cm, only function lost"), 17
    )
    note = "Cm = β × mode share × rate × mission time, after MIL-STD-1629A. The two severities are never added."
    sheet = _sheet("Criticality", "Criticality of first faults, by severity", note, columns)
    for m in modes:
        r, rate = sheet.next, m.rate_per_hour
        sheet.add(
            m.name,
            _rate(rate, f"FMEDA!F{r}"),
            _share(m.dangerous_per_hour, rate)._replace(formula=f"FMEDA!J{r}", look=""),
            Cell(m.dangerous_per_hour * hours, f"B{r}*C{r}*{_HOURS}/1E9", _SMALL),
            _share(m.loss_per_hour, rate),
            Cell(m.loss_per_hour * hours, f"B{r}*E{r}*{_HOURS}/1E9", _SMALL),
        )
    _add_totals(sheet, "BDF")
    return sheet


def _derating(derating: DeratingResult) -> Sheet:
    columns = {"Part": 22.0, "Stress": 15, "Unit": 7, "Healthy": 10, "Worst": 10, "Rating": 10, "Used": 9, "Rule": 9}
    columns |= {"Verdict": 19, "Worst configuration": 44}
    note = "Steady stresses with ripple, at the worst inputs and in the worst configuration that is survived."
    sheet = _sheet("Derating", "Derating", note, columns, (0, 1, 2, 8, 9))
    ok, over_rule, over_rating, unrated = (f'"{each}"' for each in words.VERDICTS.values())
    for each in derating.stresses:
        r = sheet.next
        verdict = f"IF(F{r}>0,IF(G{r}>1,{over_rating},IF(G{r}>H{r},{over_rule},{ok})),{unrated})"
        sheet.add(
            each.part,
            words.QUANTITIES[each.quantity],
            each.unit,
            *(Cell(value, format=_RATE, look="input") for value in (each.healthy, each.worst, each.rating)),
            Cell(each.worst / each.rating if each.rating else 0.0, f"IF(F{r}>0,E{r}/F{r},0)", _SHARE),
            Cell(each.allowed, format=_SHARE, look="input"),
            Cell(words.VERDICTS[each.status], verdict),
            each.configuration,
        )
    sheet.add()
    for line in words.lives(derating):
        sheet.add(line)
    return sheet


def _summary(result: Analysis, safety: SafetyResult) -> Sheet:
    sheet, totals, end = Sheet("Summary", (40, 14, 12, 12, 12, 12)), Totals.of(safety.modes), _FIRST + len(safety.modes)
    table = result.design.safety
    assert table is not None

    def add(label: str, value: Cell, targets: Sequence[float | None] = ()) -> None:
        blanks = [None] * (len(SIL_PFH) - len(targets))
        limits = (Cell("barred" if each == math.inf else each, format=value.format) for each in (*targets, *blanks))
        sheet.add(label, value, *limits)

    def heading(*names: str) -> None:
        sheet.add()
        sheet.add(names[0], *(Cell(name, format="@") for name in names[1:]), look="header")

    def ratio(value: float, bad: str, whole: str) -> Cell:
        return Cell(value, f"IF({bad}>0,1-{bad}/MAX({bad},{whole}),1)", _PERCENT)

    sheet.add(result.name, look="title")
    sheet.add(f"{words.goals(safety)} By coverage-fdir {__version__}, under the {result.reading} reading.")
    sheet.add(safety.disclaimer, look="bad")
    add("Mission, hours", Cell(result.mission_hours, format="#,##0", look="input"))
    heading("ISO 26262", "", *(f"ASIL {level}" for level in ASIL), "")
    related = f'SUMIF(FMEDA!G{_FIRST}:G{end - 1},"yes",FMEDA!F{_FIRST}:F{end - 1})'
    add("Safety-related, FIT", _rate(totals.related, related))  # row 7
    add("Single-point and residual, FIT", _rate(totals.dangerous, f"FMEDA!N{end}+FMEDA!O{end}"))
    add("Latent, FIT", _rate(totals.latent, f"FMEDA!Q{end}"))
    add("SPFM", ratio(safety.spfm, "B8", "B7"), [each.spfm for each in ASIL.values()])
    add("LFM", ratio(safety.lfm, "B9", "B7-B8"), [each.lfm for each in ASIL.values()])
    pmhf = _rate(safety.pmhf_per_hour)._replace(look="input")
    add("PMHF, FIT (from the chain)", pmhf, [_FIT * each.pmhf_per_hour for each in ASIL.values()])
    heading("IEC 61508", "", *(f"SIL {level}" for level in SIL_PFH))
    for name, rate, column in (("S", totals.s, "E"), ("DD", totals.dd, "F"), ("DU", totals.du, "G")):  # rows 15 to 17
        add(f"{name}, FIT", _rate(rate, f"'IEC 61508'!{column}{end}"))
    add("DC", ratio(safety.dc, "B17", "B16+B17"))
    least = [least_sff(level, table.element_type, table.fault_tolerance) for level in SIL_PFH]
    label = f"SFF (type {table.element_type}, fault tolerance {table.fault_tolerance})"
    add(label, ratio(safety.sff, "B17", "B15+B16+B17"), least)
    add("PFH, per hour (from the chain)", Cell(safety.pfh_per_hour, "", _SMALL, "input"), list(SIL_PFH.values()))
    sheet.add()
    sheet.add("As analysed. These lines, PMHF and PFH do not follow changes to the workbook.", look="header")
    notes = (words.maintenance(result), *safety.assumptions, *result.assumptions)
    for line in filter(None, (*words.metrics(safety), *notes, *(f"Warning: {n.message}" for n in result.warnings))):
        sheet.add(line)
    return sheet
