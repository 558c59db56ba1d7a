"""Checks the rates in tests/rates/second_transcription* against perdura, a transcription of MIL-HDBK-217F by others.

    pip install --no-deps perdura==0.8.3
    python -m tests.independent.perdura

It prints each rate that perdura does not give, and then how many it compared.
"""

import csv
import json
import math
from pathlib import Path

from reliability import _mil_hdbk_217f_notice2 as handbook

RATES = Path(__file__).parents[1] / "rates"
MIL = 25.4e-6

# Its word for ours, where they differ.
WORDS = {
    "mil_spec": "MIL-SPEC",
    "commercial": "lower",
    "protection": "normal",
    "power_switch": "power_on_off",
    "liquid_level": "liquid",
    "rack_and_panel": "rack_panel",
    "coaxial": "rf_coaxial",
    "ic": "dip_sip_chip_pga",
    "tube": "tube_crt",
    "printed": "printed_board",
    "hand_solder": "hand_solder_no_wrap",
    "wrapped_hand_solder": "hand_solder_wrapped",
    "clip": "clip_termination",
    "j_lead": "j_or_s_lead",
    "military_cargo_aircraft": "military_aircraft_cargo",
    "military_fighter": "military_aircraft_fighter",
    "fr4": "fr4_laminate",
    "fr4_multilayer_on_invar": "fr4_multilayer_copper_clad_invar",
    "alumina": "alumina_ceramic",
    "carbon_epoxy": "carbon_fiber_epoxy",
    "ceramic_glass": "fiberglass_ceramic",
    "ptfe_glass": "fiberglass_teflon",
    "porcelain_on_invar": "porcelainized_copper_clad_invar",
    **{f"{each}_fibre": f"{each}_fiber" for each in ("glass", "kevlar", "quartz")},
}
ROWS = {"through_hole_board": "pth_board", "surface_mount_board": "smt_board", "crystal": "quartz_crystal"}


def contacts(form):
    return int({"S": 1, "D": 2}.get(form[0], form[0])) * {"S": 1, "D": 2}[form[2]]


def part(model, ours):
    a = {key: WORDS.get(value, value) for key, value in ours.items()}
    common = {key: a[key] for key in ("environment", "quality") if key in a}
    match model:
        case "circuit_breaker":
            return handbook.CircuitBreaker(poles=contacts(a["contacts"]), usage=a["application"], **common)
        case "connection":
            return handbook.Connection(a["style"], **common)
        case "connector":
            rise = handbook.connector_insert_temperature_rise(a["current"], a["contact_gauge"])
            stresses = a["ambient_temperature"], rise, a["matings_per_1000_hours"]
            assembly = "mated_pair" if a["mated_pair"] else "single_half"
            return handbook.Connector(a["style"], *stresses, assembly=assembly, **common)
        case "crystal":
            return handbook.QuartzCrystal(a["frequency"] / 1e6, **common)
        case "mechanical_switch":
            stress = a["current"] / a["rated_current"]
            return handbook.Switch(a["style"], a["load"], stress, contacts(a.get("contacts", "SPST")), **common)
        case "motor":
            return handbook.Motor(a["style"], a["ambient_temperature"], a["service_life"])
        case "socket":
            return handbook.ConnectorSocket(a["style"], a["pins"], **common)
        case "surface_mount_board":
            joint = a["joint_distance"] / MIL, a["joint_height"] / MIL, a["substrate"], a["package"], a["leads"]
            heat = {"thermal_resistance_c_per_watt": a["temperature_rise"], "power_dissipation_watts": 1}
            use = {"equipment_type": a["application"], "design_life_hours": a["service_life"]}
            return handbook.SurfaceMountAssembly(*joint, **heat, **use, **common)
        case "through_hole_board":
            common["quality"] = common["quality"].replace("MIL-SPEC", "IPC_level_3")
            holes = a["machine_soldered_holes"], a["hand_soldered_holes"]
            return handbook.PlatedThroughHoleAssembly(a["style"], *holes, a["layers"], **common)


def generic(name, environment):
    kind, _, style = name.partition("_")
    row = f"{kind}_{WORDS.get(style, style)}" if kind in ("connector", "connection") else ROWS.get(name, name)
    return handbook.PartsCountPart(row, environment).pi_factors["lambda_g"]


def comparisons():
    """What is compared, the stored rate, perdura's, and the share to which the stored one is rounded."""
    for line in (RATES / "second_transcription.jsonl").read_text().splitlines():
        model, stored, arguments = json.loads(line)
        yield line, stored, part(model, arguments).failure_rate, 1e-8
    for row in csv.DictReader((RATES / "second_transcription_counts.csv").read_text().split()):
        name = row.pop("part")
        yield from ((f"{name} {code}", float(cell), generic(name, code), 1e-5) for code, cell in row.items() if cell)


if __name__ == "__main__":
    found = list(comparisons())
    for what, stored, theirs, share in found:
        if not math.isclose(stored, theirs, rel_tol=share):
            print(what, "is stored as", stored, "and perdura gives", theirs)
    print(len(found), "rates compared")
