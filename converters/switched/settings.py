"""Every number of the switched model that can decide a verdict. Reading it does not load the compiled solvers."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class CircuitSettings:
    """How a switched circuit is run, and where the lines are drawn that its design does not draw.

    The rounding tolerances of the solvers are not here. They stand beside the code that needs them.
    """

    # A run through a fault. It goes on in stretches, each about as long as the converter takes to settle.

    settled_change: float = 0.003
    """A run has settled once a stretch moves no extreme by more than this share of its signal's range so far.
    Smaller follows a slow creep further, and takes more stretches."""
    most_stretches: int = 8
    """The stretches after the last action at which a run ends, settled or not. More follows a growing oscillation
    further, at the cost of time in every run that never settles."""
    first_stretch_periods: int = 3
    """The length of the first stretch if a detector or a fuse may trip, in periods. A trip is found after the fact and
    the stretch is then repeated, so a short one wastes less. It also sets where the later stretches end."""
    waits_for_protection: bool = True
    """Whether a run goes on while a blanking timer is running or a fuse is heating, and a trip that the inputs can set
    off later is run too. Without it, protection that is slower than the converter is never seen to act."""
    repeat_drift: float = 1e-3
    """A run skips ahead to its next event once the drift of its states, kept up over all that is skipped, would be
    under this share of their sizes. Smaller steps for longer first."""
    most_pending_periods: int = 20_000
    """The periods that are stepped while waiting for one event, if the waveform does not repeat. The run is then cut
    off, and does not count as safe. More waits out a longer delay in a circuit that oscillates, and takes longer."""
    run_resolution: int = 5
    """A run's extremes are taken at every switching event, and at least 2 to this power times a period.
    Each one more halves the gap in which a smooth peak can hide, and takes up to twice the time."""
    most_load_points: int = 4
    """A resistive or constant-power load is linearised at each value that it takes in a run, if there are no more than
    this many. Otherwise its ramps use the nearer end of its range. Each value costs a new set of equations."""

    # The periodic steady state.

    orbit_resolution: int = 7
    """As `run_resolution`, for the ripple, the losses and the RMS currents of a steady state."""
    warm_start_steps: int = 10
    """The Newton steps that are tried from a neighbouring steady state, before the search starts afresh.
    More saves a fresh start now and then, and wastes time where the neighbour is no guide."""
    cold_start_steps: int = 300
    """The Newton steps from a fresh start, after which there is taken to be no steady state.
    More finds some that are slow to converge, and takes longer over each circuit that has none."""
    open_loop_steps: int = 400
    """As `cold_start_steps`, at each duty ratio that is tried in the open loop to find that fresh start."""

    # Whether the circuit regulates.

    regulation_error: float = 1e-3
    """The open loop reaches its set-point if the error is within this share of it. Beyond that, the search starts with
    the integrator at its stop. Larger takes a circuit that only just falls short for one that regulates."""
    reversed_output_ratio: float = 1.0
    """A constant-current load that drives a stopped converter's output past zero, by over this many times the set
    voltage, is replaced by a resistance. Smaller trusts the ideal current sink less."""
    least_loop_gain: float = 1e-6
    """A loop whose gain, as a ratio, stays under this at every frequency has been broken by a fault and has no margins.
    Smaller reports margins of what is only rounding."""

    # Whether the parts last.

    burn_output_share: float = 1.0
    """A part burns if it dissipates over this share of the full output power, and also passes `burn_loss_ratio`.
    Smaller fails more faults that leave the output in order."""
    burn_loss_ratio: float = 3.0
    """No part burns on less than this many times the loss of the whole healthy circuit.
    It keeps a lossy or lightly loaded design from burning on its usual losses."""
    burn_trial_frames: int = 100
    """Before a short's steady state is sought, it is run twice for this many of the controller's frames (periods,
    unless it samples less often). Longer is less easily misled by a slow decay, and costs time for every short."""
    burn_trial_ratio: float = 3.0
    """The trial ends the search if a part takes this many times the burning loss after both runs.
    Smaller saves more searches, and may condemn a loss that would have died away."""
    burn_trial_persistence: float = 0.9
    """The share of the first run's loss that must also remain after the second. Smaller has the same effect."""
    avalanche_voltage_ratio: float = 20.0
    """A part avalanches above this many times the healthy circuit's highest voltage, if it also passes
    `avalanche_loss_share`. Smaller may take ringing for a cut inductor current."""
    avalanche_loss_share: float = 1e-3
    """The share of the burning loss under which such a spike is harmless. Smaller counts stray inductances too."""

    # Which parts and configurations may stand for others.

    twin_digits: int = 6
    """Parts are interchangeable if their values agree to this many significant digits.
    Fewer merges more configurations, and overlooks a small mismatch."""
    twin_peak_difference: float = 1e-4
    """One of two interchangeable phases is checked for both if their peak currents differ by no more than this share of
    the full load. Larger saves reachable sets, and may miss the higher peak by as much."""
    share_idle_parts: bool = True
    """Whether configurations that differ only in parts that carry nothing but leakage share one linear model.
    Without it each is worked out alone, which is slower and should give the same result."""


DEFAULT_SETTINGS = CircuitSettings()
