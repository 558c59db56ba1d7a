"""The warning codes that other layers act on."""

INVALID = "invalid_design"
HOT_PART = "hot_part"

DISQUALIFYING = frozenset(
    {"duty_saturation", "discontinuous_conduction", "fast_pole", "voter_switches", "out_of_range"}
)
"""The codes with which a design is never recommended. A saturating transient is not one: a short usually brings it,
and only a design that handles the short in time gets that far."""

MODEL_RANGE = DISQUALIFYING | {"transient_saturation"}
"""The codes that say that the linear averaged model was used outside its range."""
