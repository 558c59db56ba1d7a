import csv
import io
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from coverage_fdir.errors import InputError
from coverage_fdir.readers.bom.rating import bom_rates
from coverage_fdir.readers.bom.references import expand, letters
from coverage_fdir.readers.bom.values import find_rating, find_value


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (path := tmp_path / "bom.csv").write_text(text, encoding="utf-8")
        return bom_rates(path, "GB", **options)

    return read


def names(parts):
    return " ".join(part.reference for part in parts)


# Fitted C, R, L, Q, D and U, as listed with the samples.
@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("libresolar_2420hc", [43, 46, 3, 5, 12, 7]),
        ("libresolar_2420lc", [40, 50, 4, 7, 9, 8]),
        ("odrive_v34_48v", [65, 56, 1, 28, 2, 8]),
        ("cheapfocer2", [67, 68, 1, 6, 6, 6]),
        ("simplefoc_v3", [4, 5, 1, 0, 2, 0]),
    ],
)
def test_real_boards(samples, name, counts):
    found = bom_rates(samples / "boms" / f"{name}.csv", "GB")
    rated = Counter(letters(part.reference) for part in found.parts)
    assert [rated[letter] for letter in "CRLQDU"] == counts
    assert {part.kind for part in found.unrated} <= {"mechanical"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("C1 C2,C3; C4", "C1 C2 C3 C4"),
        ("C9-C11, R1 - R2", "C9 C10 C11 R1 R2"),
        ("C3-5 D08..D10 Q1~Q2 U1 to U2", "C3 C4 C5 D08 D09 D10 Q1 Q2 U1 U2"),
        ("R 1, 2 and 5-6", "R1 R2 R5 R6"),
        ("REF** UA? U$1 PULL_A1 USB-C1 R1_CH2", "REF** UA? U$1 PULL_A1 USB-C1 R1_CH2"),
    ],
)
def test_references(text, expected):
    assert expand(text) == expected.split()


@pytest.mark.parametrize(
    ("unit", "spellings"),
    [
        ("F", {"4u7": 4.7e-6, "330u, 63V": 330e-6, "1u/100V": 1e-6, "2,2µF": 2.2e-6, "10PF": 1e-11, "1mF": 1e-3}),
        ("F", {"10uF-25V": 1e-5, "50V 100nF": 1e-7, "1u_50V": 1e-6, "1 000 uF": 1e-3, ".1uF": 1e-7, "2n2": 2.2e-9}),
        ("F", {"104": None, "GRM21BR61H475KE51L": None, "1N4148": None, "0603": None}),
        ("Ohm", {"0R010": 0.01, "R010": 0.01, "2,2": 2.2, "2m": 2e-3, "1M": 1e6, "2k2": 2200, "47K 1%": 47e3}),
        ("Ohm", {"500uOhm": 5e-4, "1Meg": 1e6, "4.7 kΩ": 4700, "0": 0, "1e3": 1000, "1k125": 1125, "4M7": 4.7e6}),
        ("Ohm", {"0603": None, "R0603": None, "5 W": None, "1%": None}),
        ("H", {"22UH": 22e-6, "4µ7": 4.7e-6, "1mH": 1e-3, "600R": None}),
    ],
)
def test_values(unit, spellings):
    assert {text: find_value(text, unit, None) for text in spellings} == spellings


def test_ratings():
    volts = {"330u, 63V": 63, "1u/100V": 100, "6V3": 6.3, "1kV": 1000, "6,3 VDC": 6.3, "4V to 60V": None}
    watts = {"1/10W": 0.1, "125mW": 0.125, "2.5W (Ta), 83W (Tc)": 83, "1N4148W": None}
    assert {text: find_rating(text, "V", None) for text in volts} == volts
    assert {text: find_rating(text, "W", None) for text in watts} == watts


@pytest.mark.parametrize(
    ("row", "model"),
    [
        ("IC1,LM358,,", "linear_ic_1000"),
        ("UA?,,,", None),
        ("U1,,Load switch,", "linear_ic_1000"),
        ("U1,,MOSFET driver,", "linear_ic_1000"),
        ("U1,PC817,,", "opto_isolator"),
        ("U1,ATMEGA328P,,", "microprocessor_mos_8"),
        ("L1,L7805,,TO-252", "linear_ic_1000"),
        ("L1,XY123,,TO-252", None),
        ("D1,,Gate driver bootstrap,", "diode_general"),
        ("D1,1N4148,Status LED,", "diode_switching"),
        ("D1,,LED driver freewheel,", "diode_general"),
        ("R1,10k,NTC pull-up,", "resistor_film"),
        ("U1,IRF540,,SOIC-8", "linear_ic_1000"),
        ("U1,XY1,,DIP-8_W7.62mm_Socket", "linear_ic_1000"),
        ("Q1,,Bipolar transistor for the IGBT,SOT-23", "bipolar_small_signal"),
        ("Q1,2N6790,,", "mosfet_power"),
        ("Q1,2N5064,,", "thyristor"),
        ("Q1,SCT3022AL,,", None),
        ("S1,IRFP460,,TO-247", "mosfet_power"),
        ("S1,XY1,,TO-247", None),
        ("S1,,Rocker switch,", "switch_rocker"),
        ("J1,FAN,,", "connector_rectangular"),
        ("M1,,Fan 40 mm,", "motor_general"),
        ("JP1,,,SolderJumper-2", None),
        ("C1,10u,POL and CAN supply,", "capacitor_ceramic_chip"),
        ("C1,10u 400V,,", "capacitor_aluminium"),
        ("C1,100n 400V,,C_Radial", "capacitor_ceramic"),
        ("D1,red,,LED_0603", "led"),
        ("D1,MUR460,,", "diode_fast_recovery"),
        ("D1,,SiC Schottky diode,", None),
        ("PULL_UP,3.3k,,R0603", "resistor_film"),
        ("R1,330,LED current limit,C_0603", "resistor_film"),
        ("R1,10k,NTC,", "resistor_thermistor"),
        ("R1,1R 10W,wirewound,", "resistor_power_wirewound"),
        ("CIN,10u,,", "capacitor_ceramic_chip"),
        ("C1,470u,,", "capacitor_aluminium"),
        ("C1,10u,CAP TANT,1206", "capacitor_tantalum_chip"),
        ("C1,1u,Unpolarized capacitor,C_Disc", "capacitor_ceramic"),
        ("Q1,IRF540,,", "mosfet_power"),
        ("Q1,unheard of,,", "mosfet_power"),
        ("Q1,2N7002,,", "mosfet_small_signal"),
        ("Q1,,IGBT 600V,", None),
        ("T1,BC846,,", "bipolar_small_signal"),
        ("T1,,Flyback transformer,", "transformer_flyback"),
        ("T1,,,", None),
        ("REF**,,,MountingHole_3mm", None),
    ],
)
def test_kinds(read, row, model):
    found = read(f"Reference,Value,Description,Footprint\n{row}")
    assert [part.model for part in found.parts] + [None for _ in found.unrated] == [model]


def test_a_kind_column_overrides_everything(read):
    found = read("ref,value,kind\nL1,10uH,Schottky diode\nZ1,,small-signal MOSFET\nC1,1u,electrolytic\nR1,1k,")
    models = ["diode_schottky", "mosfet_small_signal", "capacitor_aluminium", "resistor_film"]
    assert [part.model for part in found.parts] == models


@pytest.mark.parametrize(
    "text",
    [
        "ref,value\nR1,1k\nR2,DNP",
        "ref,value\nR1,1k\nR2,1k/NC",
        "ref,value,anything\nR1,1k,\nR2,1k,Do not populate",
        "ref,value,DNP\nR1,1k,no\nR2,1k,x",
        "ref,value,Fitted\nR1,1k,TRUE\nR2,1k,FALSE",
        "ref,value,Config\nR1,1k,\nR2,1k,NC",
        "ref,qty\nR1,1\nR2,0",
        "ref,qty\nR1,1\nR2,1 (DNF)",
        'ref,qty\n"R2 (DNP), R1",2',
    ],
)
def test_do_not_populate(read, text):
    found = read(text)
    assert (names(found.parts), found.not_fitted) == ("R1", ("R2",))
    assert [notice.code for notice in found.notices] == ["bom_not_fitted"]


@pytest.mark.parametrize(
    "value", ["N.C.", "open", "10k NC", "0R (NM)", "NC/0R", "1k-DNI", "No load", "不贴", "non monté"]
)
def test_marks_in_a_value(read, value):
    assert read(f"ref,value\nR1,1k\nR2,{value}").not_fitted == ("R2",)


@pytest.mark.parametrize(
    "row",
    [
        "C1,10 NF,",
        "C1,10uF NP,",
        "K1,G5LE NC,",
        "U1,TPS2051-NC,",
        "R1,No-load bleeder,",
        "U1,Open drain,",
        "L1,1u,Unloaded Q 40",
    ]
    + [f"R1,1k,{text}" for text in ("DNP resistor", "Beside the unpopulated header", "NC", "no load")],
)
def test_words_that_remove_nothing(read, row):
    assert not read(f"ref,value,description\n{row}").not_fitted


@pytest.mark.parametrize("remark", ["DNP if U1 is fitted", "R2 DNP"])
def test_a_doubtful_flag_leaves_the_parts_in_and_says_so(read, remark):
    found = read(f"ref,note\nR1 R2,{remark}")
    assert (names(found.parts), found.notices[0].code) == ("R1 R2", "bom_doubtful_flag")


@pytest.mark.parametrize(
    ("row", "counted", "message"),
    [
        ("C1-C3,4", 3, "row 3, column 'Qty': the quantity is 4, but the row lists 3 references"),
        ("C1,some", 1, "'some' is not a number"),
        ("f1,1", 1, "f1 is already listed in row 2"),
        ("C5-C3,3", 0, "not a rising range"),
        ("C1,1,,,,,,more", 0, "lies beyond the header"),
        ("C1,1,10MF", 1, "microfarads or millifarads"),
        ("R1,1,,resistr", 1, "column 'Kind': unknown kind 'resistr'. Did you mean 'resistor'"),
        ("R1,1,,,JANTX", 1, "column 'Quality': unknown quality"),
        ("C1,1,,,,50", 1, "outside 0 to 200 %"),
        ("R1,1,,,,,maybe", 1, "row 3: it is not clear that a do-not-populate mark applies"),
        ("Do not fit\nR1,1", 1, "row 4: it is not clear"),
    ],
)
def test_one_odd_row_is_a_warning(read, row, counted, message):
    found = read(f"Ref,Qty,Value,Kind,Quality,Stress,DNP\nF1,1\n{row}")
    assert (len(found.parts) - 1, len(found.unrated)) == (counted, not counted)
    assert any(message in notice.message for notice in found.notices)


def test_rows_without_references(read):
    found = read("ref,qty,description\nR?,2,Resistor\nR?,1,Resistor\n,0.5,Wire\nHeat sink,1,")
    assert (names(found.parts), names(found.unrated)) == ("R? R? R?", "row 4 row 5")
    assert [part.kind for part in read("description,qty\nPower MOSFET,2\nTotal,2").parts] == ["mosfet"] * 2


def test_eagles_two_listings(read):
    by_value = """Partlist exported from /boards/buck.sch at 02.03.24 10:00

Qty Value Device          Package  Parts  Description
2   4u7   C-EUC0603       C0603    C1, C2 CAPACITOR, European symbol
1         CPOL-EUE5-10.5  E5-10,5  C3     POLARIZED CAPACITOR, European symbol
1   0R010 R-EU_R2512      R2512    R1     RESISTOR, European symbol
"""
    by_part = """Partlist

Exported from buck.brd at 02.03.24 10:00

Part     Value          Device          Package      Library  Position (mil)  Orientation

C1       4u7            C-EUC0603       C0603        rcl      (100 200)       R90
C2       4u7            C-EUC0603       C0603        rcl      (100 300)       R0
C3                      CPOL-EUE5-10.5  E5-10,5      rcl      (400 200)       R180
R1       0R010          R-EU_R2512      R2512        rcl      (900 200)       MR0
"""
    expected = [("capacitor_ceramic_chip", 4.7e-6)] * 2 + [("capacitor_aluminium", None), ("resistor_film", 0.01)]
    for text in (by_value, by_part):
        assert [(part.model, part.value) for part in read(text).parts] == expected


def test_a_part_whose_first_cell_reads_like_a_footer(read):
    assert names(read("description,ref\nGate resistor,R1\nSource resistor,R2").parts) == "R1 R2"


def test_kicads_second_listing_is_not_counted_again(read):
    text = "Source:,a.sch\nItem,Qty,Reference(s),Value\n,,R1,1k\n,,R2,1k\n\nCollated Components:\n1,2,R1 R2,1k"
    assert names(read(text).parts) == "R1 R2"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ref,Qty\nR1,some", "row 2, column 'Qty': 'some' is not a number"),
        ("Ref;Value\nR1;4.700", r"row 2, column 'Value': '4\.700' may mean 4\.7 or 4700"),
        ("Ref,Value\nR1,R2,1k", "row 2, column 3: '1k' lies beyond the header"),
        ("Ref,Value\nC5-C3,1u", "not a rising range"),
        ("Ref,Value\nC1-R3,1u", "not a rising range"),
        ("Ref,Value\nC1-C999999999,1u", "longer than the limit of 10,000"),
        ("Description,Qty\nResistor,1e12", "limit of 200,000 parts"),
        ("Ref,Value\nR1 R2 see drawing,1k", "'see' stands among the references"),
        ("Ref,Value\nR1 R2 DNP,1k", "which references the do-not-populate flag covers"),
        ("Ref,Failure rate\nR1,40", "has no unit"),
        ("Ref,Qty\nR1,5\nC1 C2,10", "the quantity is 5, but the row lists 1 reference"),
        ("Ref,FIT\nR1,1\nR2,0", "Rename it 'fitted' or 'FIT rate'"),
        ("Teil,Stk\nR1,1", "Row 1 has 'Teil', 'Stk'"),
        ("Ref,Value\n", "no fitted parts"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


KINDS = {"C": ("capacitor", "µF", 1e-6), "R": ("resistor", "k", 1e3), "L": ("inductor", "uH", 1e-6)}
BILLS = st.lists(st.tuples(st.sampled_from("CRL"), st.integers(1, 4), st.integers(1, 999), st.booleans()), max_size=6)
HEADERS = st.tuples(
    st.sampled_from(["Reference", "DESIGNATOR", "Ref Des", "Parts"]),
    st.sampled_from(["Qty", "quantity", "Quantity Per PCB"]),
    st.sampled_from(["Value", "Comment", "WERT"]),
    st.just("Supplier"),
)


def write(path, rows, form, encoding, newline):
    if form == "xlsx":
        book = Workbook()
        for row in rows:
            book.active.append([int(cell) if cell.isdigit() else cell for cell in row])
        return book.save(path)
    text = io.StringIO()
    if form == "fixed":
        rows = [[cell.replace(" ", "_") if "Supplier" in row else cell for cell in row] for row in rows]
        text.writelines("".join(cell.ljust(30) for cell in row).rstrip() + newline for row in rows)
    else:
        csv.writer(text, delimiter=form, lineterminator=newline).writerows(rows)
    return path.write_bytes(text.getvalue().encode(encoding))


@pytest.mark.parametrize("form", [",", ";", "\t", "fixed", "xlsx"])
@given(
    bill=BILLS,
    header=HEADERS,
    order=st.permutations(range(4)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman", "cp437"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    mark=st.sampled_from(".,"),
    joint=st.sampled_from([",", ", ", " ", "range"]),
    framed=st.booleans(),
)
def test_every_dialect_gives_the_same_parts(
    tmp_path_factory, form, bill, header, order, encoding, newline, mark, joint, framed
):
    rows, expected = [header], []
    for k, (letter, count, tenths, fitted) in enumerate([("C", 2, 47, True), *bill]):
        kind, unit, scale = KINDS[letter]
        references = [f"{letter}{10 * k + n + 1}" for n in range(count)]
        cell = joint.join(references) if joint != "range" or count == 1 else f"{references[0]}-{references[-1]}"
        rows.append([cell, str(count), f"{tenths / 10}{unit}".replace(".", mark), "" if fitted else "DNP"])
        expected += [
            (name, kind, pytest.approx(tenths / 10 * scale, rel=1e-12, abs=0)) for name in references if fitted
        ]
    rows = [[row[column] for column in order] for row in rows]
    if framed:
        rows = [["Bill of materials, rev. 2"], [], *rows[:2], [], *rows[2:], [], ["Total:", "7"]]
    write(path := tmp_path_factory.mktemp("dialect") / "bom", rows, form, encoding, newline)
    found = bom_rates(path, "GB")
    assert [(part.reference, part.kind, part.value) for part in found.parts] == expected
    assert not found.unrated
