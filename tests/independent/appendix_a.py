"""The formulas of MIL-HDBK-217F Notice 2 at the defaults of its Appendix A, to two digits.

The constants are those that the package holds, so this checks its arithmetic and not its transcription.
"""

from math import exp

CODES = ("GB", "GF", "GM", "NS", "NU", "AIC", "AIF", "AUC", "AUF", "ARW", "SF", "MF", "ML", "CL")
AMBIENT = (30, 40, 45, 40, 45, 55, 55, 70, 70, 55, 30, 45, 55, 40)
JUNCTION = (50, 60, 65, 60, 65, 75, 75, 90, 90, 75, 50, 65, 75, 60)
DIODE = (1, 6, 9, 9, 19, 13, 29, 20, 43, 24, 0.5, 14, 32, 320)
RESISTOR = (1, 4, 16, 12, 42, 18, 23, 31, 43, 63, 0.5, 37, 87, 1728)
CAPACITOR = (1, 10, 20, 7, 15, 12, 15, 25, 30, 40, 0.5, 20, 50, 570)
MAGNETIC = (1, 6, 12, 5, 16, 6, 8, 7, 9, 24, 0.5, 13, 34, 610)
RELAY = (1, 2, 15, 8, 27, 7, 9, 11, 12, 46, 0.5, 25, 66, None)
SOLID_STATE = (1, 3, 12, 6, 17, 12, 19, 21, 32, 23, 0.4, 12, 33, 590)
K, GENTLE, STEEP = 8.617e-5, 0.71 * exp(1.1 * 0.5), 0.54 * exp(2.04 * 0.5)


def row(rate, electronvolts, pi_E, temperatures=AMBIENT):
    pi_T = [exp(-electronvolts / K * (1 / (each + 273) - 1 / 298)) for each in temperatures]
    return {code: float(f"{rate * t * e:.2g}") for code, t, e in zip(CODES, pi_T, pi_E, strict=True) if e}


def resistor(base, electronvolts, watts, pi_S):
    return row(base * watts**0.39 * pi_S, electronvolts, RESISTOR)


def capacitor(base, electronvolts, microfarads, of_size, of_stress):
    return row(base * microfarads**of_size * ((0.4 / 0.6) ** of_stress + 1), electronvolts, CAPACITOR)


ROWS = {
    "diode_fast_recovery": row(0.025 * 0.7**2.43, 3091 * K, DIODE, JUNCTION),
    "resistor_composition": resistor(0.0017, 0.2, 0.5, STEEP),
    "resistor_chip": resistor(0.0037, 0.08, 0.5, GENTLE),
    "resistor_power_film": resistor(0.0037, 0, 8, GENTLE),
    "resistor_network": resistor(0.0019, 0.2, 0.5, 1),
    "resistor_wirewound": resistor(0.0024, 0.08, 0.5, GENTLE),
    "resistor_power_wirewound": resistor(0.0024, 0.08, 8, STEEP),
    "resistor_chassis_mount": resistor(0.0024, 0.08, 40, STEEP),
    "resistor_thermistor": resistor(0.0019, 0, 0.5, 1),
    "capacitor_paper": capacitor(0.00037, 0.15, 3, 0.09, 5),
    "capacitor_film": capacitor(0.00051, 0.15, 3, 0.09, 5),
    "capacitor_mica": capacitor(0.00076, 0.35, 0.003, 0.09, 10),
    "capacitor_ceramic": capacitor(0.00099, 0.35, 2, 0.09, 3),
    "capacitor_ceramic_chip": capacitor(0.002, 0.35, 2, 0.09, 3),
    "capacitor_tantalum": capacitor(0.0004, 0.15, 150, 0.23, 17),
    "capacitor_tantalum_chip": capacitor(0.00005, 0.15, 50, 0.23, 17),
    "capacitor_wet_tantalum": capacitor(0.0004, 0.15, 1000, 0.23, 17),
    "capacitor_aluminium": capacitor(0.00012, 0.35, 6000, 0.23, 5),
    "transformer_flyback": row(0.0054, 0.11, MAGNETIC),
    "transformer_audio": row(0.014, 0.11, MAGNETIC),
    "transformer_low_power_pulse": row(0.022, 0.11, MAGNETIC),
    "transformer_high_power": row(0.049, 0.11, MAGNETIC),
    "transformer_rf": row(0.13, 0.11, MAGNETIC),
    "coil_fixed": row(0.00003, 0.11, MAGNETIC),
    "coil_variable": row(0.00005, 0.11, MAGNETIC),
    "relay": row(0.0059 * exp((0.5 / 0.8) ** 2) * 5, 0.17, RELAY),
    "solid_state_relay": row(0.029, 0, SOLID_STATE),
}
