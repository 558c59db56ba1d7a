"""Every constant that can decide a verdict or a warning. A design file does not set them; `DEFAULT_SETTINGS` does.

An *excursion* runs from a signal's nominal value towards a limit, and the *headroom* runs on to the limit itself.
Times are in switching periods. The tolerances of the numerical solvers stay beside those solvers.
"""

from dataclasses import dataclass

from converters.switched.settings import DEFAULT_SETTINGS as DEFAULT_CIRCUIT_SETTINGS
from converters.switched.settings import CircuitSettings


@dataclass(frozen=True)
class OperatingPointSettings:
    """The inputs at which each configuration is judged."""

    between_corners: bool = True
    """Whether the points between the corners, where ripple peaks or the mode changes, are judged too."""
    samples_per_lobe: int = 8
    """The ripple is sampled this many times for each 1 / N by which the duty ratio moves between two corners."""
    mode_halvings: int = 5
    """How often the way between two corners is halved, to find where the mode changes."""
    near_zero: float = 1e-3
    """A current within this share of its ripple is at rest, and a leg within this share of a period does not switch."""


@dataclass(frozen=True)
class LastingSettings:
    """Whether a part with no rating lasts."""

    unrated_resistor_watts: float = 2.0
    """An unrated resistor that stays above this loss is not examined, if it passes `unrated_resistor_ratio` too."""
    unrated_resistor_ratio: float = 10.0
    """That multiple of its own loss in the healthy circuit."""


@dataclass(frozen=True)
class SetSettings:
    """The choice between the bounding ellipsoid and the exact reachable set."""

    misleading_width: float = 1.5
    """An ellipsoid misleads if it crosses a limit along which it is this many times wider than the exact set."""
    most_exact_dimensions: int = 24
    """In more dimensions than this, an exact set is measured only if the design asks for it."""
    most_stacked_states: int = 24
    """A model with more states goes to the general solvers. With 0, every model does."""
    exact_figure_differs: float = 0.1
    """A result on ellipsoids warns if Q on exact sets differs by over this share."""


@dataclass(frozen=True)
class ReplaySettings:
    """The run of a cycle map's worst input on the switched circuit."""

    doubt_band: float = 1.0
    """A margin is replayed if its headroom is within this many excursions of the linear worst case, on either side."""
    agreement: float = 0.1
    """A cycle map is trusted if the circuit comes within this share of its excursion."""
    narrow_margin: float = 0.2
    """A margin under this share of the excursion has the worst input of every corner replayed."""
    overstated_ripple: float = 0.5
    """A limit that holds is searched too, if the ripple subtracted exceeds the run's by this share of the excursion."""
    longest_periods: int = 20_000
    """Of a longer input, only the end is run."""
    settling_factor: float = 1.25
    """The run lasts this many times as long as the input, as the circuit may peak later than its model does."""
    settling_periods: int = 50
    """The run then goes on for this much longer."""


@dataclass(frozen=True)
class SearchSettings:
    """The search for the circuit's own worst input, where a replay shows that the cycle map does not hold."""

    safe_ratio: float = 2.0
    """There is no search if the headroom, from the steady state, is this many times the worst excursion known."""
    allowance_after_survey: float = 0.5
    """The share of its excursion that is added for what the first, coarse pass may miss."""
    allowance_after_climbing: float = 0.05
    """The same, once the best inputs of that pass have been refined."""
    same_peak: float = 1e-3
    """A peak within this share of the replay's is no new finding."""
    tail_periods: int = 30
    """The least time for which an input's last value is held."""
    wave_cycles: int = 4
    """The cycles in each square wave of the survey."""
    wave_slack_periods: int = 200
    """A square wave may last twice as long as the survey's steps, and this much more."""
    climbers: tuple[int, ...] = (4, 2, 1)
    """How many of the best inputs go into each round of climbing."""
    step_climbers: tuple[int, ...] = (2,)
    """The same where every input makes only a single step, which leaves little to vary."""
    periods_per_round: int = 120_000
    """The work that one round may take."""
    periods_per_start: int = 100
    """What it costs to start a run."""
    patience: int = 40
    """A climb ends after this many changes with no progress."""
    least_gain: float = 0.002
    """A smaller share of the excursion is no progress, and is not worth an input of twice the length."""
    window_positions: int = 8
    """A step's window rests at a multiple of this part of its travel, as each new start needs its steady state."""
    change_odds: tuple[float, float, float, float] = (0.1, 0.65, 0.75, 0.92)
    """Cumulative odds that a change moves a window, moves an edge, drops the start or adds a pulse within the input.
    Any other adds a pulse before it."""
    full_swing_odds: float = 0.8
    """The odds that a new pulse goes to the far end of its window, and not to some quarter of it."""
    seed: int = 0


@dataclass(frozen=True)
class FaultRunSettings:
    """The switch-level runs from one configuration to the next."""

    instants: int = 4
    """The instants in the period at which the fault strikes, from each initial state."""
    steps_at_events: bool = True
    """Whether the worst inputs are also timed to each later event: a trip, a fuse opening or an action. A first
    fault's action may then come at any time up to its delay."""
    lagging_inputs: int = 2
    """For each limit that the fault and the inputs could reach together, so many inputs are tried in the recovery."""
    lag_halvings: int = 2
    """Their lag doubles from one run to the next. The ratio about the worst is then halved this often."""
    same_event_periods: float = 2.0
    """An event this soon after the fault, or after another event, shares that one's steps."""
    slow_onset: bool = True
    """Whether a drift, gain or bias is also taken to grow slowly, so that a detector sees only its steady state."""
    onset_steps: int = 8
    """The even steps in which such a fault grows, until a detector is sure to fire."""
    onset_halvings: int = 6
    """How often the last of those steps is then halved. The fault is judged at the far end of what is left."""
    drift_ratio: float = 1.2
    """A drift's way is searched for a resonance in one step for each such factor by which the part's value changes."""
    refine_above: float = 0.7
    """The instant is refined for each limit of which a run uses over this share of the headroom."""
    refined_states: int = 2
    """How many of the worst initial states are refined."""
    refined_instants: int = 12
    """The instants across the period for each of those."""
    halvings: int = 4
    """How often the step about the worst instant is then halved."""
    corners_suffice_below: float = 0.9
    """After the first fault, runs from the corners suffice if they and the steady excursion use under this share."""
    far_beyond_limits: float = 3.0
    """A run ends early once an excursion is this many times its headroom, if no protection can still act."""
    lead_frames: int = 4
    """The controller's frames at rest before a worst input, so that the fault can precede its first move."""
    settling_time_constants: float = 2.0
    """A run is checked for new extremes after each so many time constants of its slowest mode."""
    least_settling_periods: int = 12
    """The shortest that this time may be."""
    most_settling_periods: int = 1500
    """The longest that it may be."""
    frozen_decay: float = 0.01
    """A mode that decays by under this share in that longest time does not count as the slowest."""
    at_rest_change: float = 1e-4
    """The output has come to rest once a settling time moves its mean by under this share of the set voltage."""
    most_resting_settlings: int = 16
    """The settling times for which a finished run is followed on, to see where its output comes to rest."""
    samples: int = 96
    """The random starts from which content coverage is estimated, where some starts fail and some do not."""
    seed: int = 0


@dataclass(frozen=True)
class SizeSettings:
    """The sizes at which a fault with a range is tried. A gap in coverage between two of them is missed."""

    least_steps: int = 4
    """The least number of even steps in which a first fault's range is tried."""
    widest_ratio: float = 2.5
    """On a logarithmic scale there are more steps, until two neighbours differ by this factor at most."""
    later_least_steps: int = 2
    """As `least_steps`, for a fault that follows another."""
    later_widest_ratio: float = 10.0
    """As `widest_ratio`, for a fault that follows another."""
    edge_precision: float = 0.02
    """Where a first fault's verdict changes, the step is halved until it holds at most this share of the rate."""
    same_coverage: float = 0.1
    """Neighbouring steps that end alike form one band, at their least content coverage, if that varies by no more."""


@dataclass(frozen=True)
class DelaySettings:
    """The bisections for the longest safe delay and for the furthest safe threshold, at switch level."""

    precision: float = 0.002
    """As a share of the delay."""
    resolution_periods: float = 1e-4
    """Added to that precision, so that a delay near zero ends the search too."""
    first_periods: float = 1 / 16
    """The first delay that is tried. It doubles until a run fails."""
    longest_periods: int = 2000
    """The longest delay that is tried. If that is safe, the longest safe delay is given as over it."""
    lasting_settlings: int = 4
    """If the unhandled fault keeps the limits for good, delays are tried only up to this many settling times."""


@dataclass(frozen=True)
class AlarmSettings:
    """How far a detector's signal goes with no further fault."""

    guard_band: float = 0.01
    """The share of the excursion that is added, as only inputs that change at the start of a period are tried."""
    check_within: float = 2.0
    """After a fault, the peak is run at switch level only if the threshold is within this many excursions."""
    varied_periods: int = 6
    """The last periods of the worst input for the mean, which are varied to find the worst peak."""
    tail_periods: int = 30
    """How long such a run goes on after its input ends."""
    resolution: int = 6
    """Its extremes are taken at least 2 to this power times a period."""


@dataclass(frozen=True)
class ChainSettings:
    """How far sequences of faults are followed. Work is counted in small reachable sets, so that results repeat."""

    whole_chain_work: float = 8000
    """A chain is built whole within this work. Beyond it, `max_faults = "auto"` follows the likeliest sequences."""
    likeliest_work: float = 40_000
    """Beyond this work, only sequences of two faults are still followed."""
    most_work: float = 200_000
    """Any other `max_faults` is refused if it would take more."""
    linear_error_budget: float = 1e-3
    """The likeliest sequences are followed until the rest could add under this share to Q."""
    switched_error_budget: float = 1e-2
    """The same on the switched model, whose configurations cost far more."""
    transitions_per_set: int = 100
    """How many transitions take the work of one set."""
    transition_memory: float = 4.0
    """How many times more a transition weighs against `most_work`, since all of them must fit in memory."""
    states_of_a_small_set: int = 32
    """Against `most_work`, a model of this many states weighs twice as much as a small one."""
    forecast_from_work: float = 500
    """The size of the whole chain is forecast once this much work is done, so that a vast one is refused early."""
    forecast_from_level: int = 3
    """That forecast also waits for this many levels of faults."""
    sets_per_transient: float = 5.0
    """The work of one transient: a set of safe starts, or a switch-level run."""
    sets_per_cycle_map: float = 20.0
    """The work of a cycle map, to which half the square of its number of states is added."""
    depth_digits: int = 6
    """Sequences that end alike merge if the depths that they carry agree to this many decimals."""


@dataclass(frozen=True)
class SafetySettings:
    """The FMEDA, and the chain with repairs and tests."""

    chain_sizes: tuple[int, ...] = (160, 640)
    """The numbers of states that are tried in turn."""
    left_out_share: float = 1e-4
    """A size suffices if the states that it leaves out make under this share of the result."""
    same_rate: float = 1e-9
    """Rates within this share of each other count as equal."""


@dataclass(frozen=True)
class WarningSettings:
    """When a result warns. Some warnings keep the optimiser from recommending a design."""

    remote_share: float = 0.01
    """A doubt that bears on under this share of Q is only a `remote_doubt`."""
    hot_ratio: float = 3.0
    """A part is hot at this many times the whole healthy circuit's loss, if it passes `hot_share` too."""
    hot_share: float = 0.01
    """Of the loss that would burn the part."""
    rough_coverage: float = 0.1
    """A coverage is rough if its numerical error is over this share of what is uncovered."""
    brief_delay_periods: float = 2.0
    """An averaged model's longest delay is only a guide below this."""
    frozen_mode: float = 1e-13
    """A mode never decays if it is this many times as slow as the fastest."""


@dataclass(frozen=True)
class Settings:
    """All of them, by the step that they steer."""

    circuit: CircuitSettings = DEFAULT_CIRCUIT_SETTINGS
    operating_points: OperatingPointSettings = OperatingPointSettings()
    lasting: LastingSettings = LastingSettings()
    sets: SetSettings = SetSettings()
    replay: ReplaySettings = ReplaySettings()
    search: SearchSettings = SearchSettings()
    fault_runs: FaultRunSettings = FaultRunSettings()
    sizes: SizeSettings = SizeSettings()
    delays: DelaySettings = DelaySettings()
    alarms: AlarmSettings = AlarmSettings()
    chain: ChainSettings = ChainSettings()
    safety: SafetySettings = SafetySettings()
    warnings: WarningSettings = WarningSettings()


DEFAULT_SETTINGS = Settings()
