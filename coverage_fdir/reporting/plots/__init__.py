"""Plots of results. Each function draws on a Matplotlib `ax`, or on a new figure without one, and returns the axes.

    from coverage_fdir.reporting import plots

    ax = plots.plot_reachable_set(result, "inductor open")
    plots.save_figure(ax.figure, "inductor-open.pdf")

Nothing here uses pyplot or changes Matplotlib's settings.
"""

from coverage_fdir.reporting.plots.bode import plot_loop_gain
from coverage_fdir.reporting.plots.chain import plot_chain
from coverage_fdir.reporting.plots.delay import plot_coverage_against_delay
from coverage_fdir.reporting.plots.reliability import plot_contributions, plot_unreliability
from coverage_fdir.reporting.plots.replay import plot_replay
from coverage_fdir.reporting.plots.sets import plot_reachable_set
from coverage_fdir.reporting.plots.sizes import plot_fault_sizes
from coverage_fdir.reporting.plots.studies import plot_front, plot_sensitivities, plot_sweep, plot_uncertainty
from coverage_fdir.reporting.plots.style import save_figure
from coverage_fdir.reporting.plots.thresholds import plot_thresholds
from coverage_fdir.reporting.plots.waveforms import plot_waveforms

__all__ = [
    "plot_chain",
    "plot_contributions",
    "plot_coverage_against_delay",
    "plot_fault_sizes",
    "plot_front",
    "plot_loop_gain",
    "plot_reachable_set",
    "plot_replay",
    "plot_sensitivities",
    "plot_sweep",
    "plot_thresholds",
    "plot_uncertainty",
    "plot_unreliability",
    "plot_waveforms",
    "save_figure",
]
