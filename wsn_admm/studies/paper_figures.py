"""Draws the paper's Figures 2 to 6 from our runs, with what it reports marked on each."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wsn_admm.protocol.methods.paper import Paper
from wsn_admm.report.picture import palette
from wsn_admm.report.picture.plot import save_figure
from wsn_admm.studies.paper_measures import (
    CLAIMED_ITERATIONS,
    CLAIMED_RHO,
    CLAIMED_SUBGRADIENT_ITERATIONS,
    MeasuredRun,
    Point,
)

NAMES = (
    "paper-2-rho.png",
    "paper-3-convergence.png",
    "paper-4-total-violation.png",
    "paper-5-constraints.png",
    "paper-6-subgradient.png",
)
_STYLE = {
    "font.size": 8,
    "text.color": palette.INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
}
_CLAIM = palette.BAND_COLOURS[0]
_PALE = "#d3e2f0"
_CONSTRAINTS = ("I: net rates", "II: conservation", "III: energy", "IV: consensus on q")


def save_figures(
    folder: Path,
    points: Sequence[Point],
    paper: MeasuredRun,
    subgradient: MeasuredRun,
    caption: str,
) -> None:
    """Write the five NAMES. `caption` gives the settings of the paper's ADMM."""
    with style.context(["default", _STYLE]):
        figures = (
            _rho_sweep(points),
            _convergence(paper, f"Figure 3. Every sensor's q: {caption}", CLAIMED_ITERATIONS),
            _total_violation(paper, f"Figure 4. Total violation: {caption}"),
            _each_violation(paper, f"Figure 5. Violation of each constraint: {caption}"),
            _convergence(
                subgradient,
                "Figure 6. The subgradient method on the same network",
                CLAIMED_SUBGRADIENT_ITERATIONS,
                oscillates=True,
            ),
        )
        for name, figure in zip(NAMES, figures, strict=True):
            save_figure(figure, folder / name)


def _rho_sweep(points: Sequence[Point]) -> Figure:
    objectives = list(dict.fromkeys(point.objective for point in points))
    sizes = list(dict.fromkeys(point.sensors for point in points))
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    figure.suptitle("Figure 2. Error and residuals after 200 iterations, against the penalty")
    panels = figure.subplots(len(objectives), len(sizes), sharex=True, sharey=True, squeeze=False)
    for row, objective in zip(panels, objectives, strict=True):
        for axes, sensors in zip(row, sizes, strict=True):
            runs = [p for p in points if (p.objective, p.sensors) == (objective, sensors)]
            rhos = [p.rho for p in runs]
            axes.loglog(rhos, [p.error for p in runs], ".-", label="largest |q - q*| / q*")
            axes.loglog(rhos, [p.primal_residual for p in runs], ".-", label="primal residual")
            axes.loglog(rhos, [p.dual_residual for p in runs], ".-", label="dual residual")
            _mark_stop(axes)
            axes.axvline(CLAIMED_RHO, color=_CLAIM, ls="--", label=f"reported: rho = {CLAIMED_RHO}")
            axes.set_title(f"{sensors} sensors, {objective}", fontsize=8)
            axes.set_xlabel("rho")
            axes.label_outer()
    return _with_legend(figure)


def _convergence(run: MeasuredRun, title: str, claimed: int, *, oscillates: bool = False) -> Figure:
    """If q `oscillates`, draw it pale, under its mean over the last quarter of the run so far."""
    figure, axes = _by_iteration(title, "q over the optimal q", claimed)
    iterations = range(1, len(run.loads) + 1)
    colour = _PALE if oscillates else palette.LIFETIME
    axes.plot(iterations, run.loads, color=colour, lw=0.5)[0].set_label("each sensor's q")
    if oscillates:
        loads = np.array(run.loads)
        means = [loads[3 * k // 4 : k].mean(axis=0) for k in iterations]
        axes.plot(iterations, means, color=palette.LIFETIME, lw=0.5)[0].set_label("its mean")
    measured = [p for p in run.result.history if p.iteration and p.lifetime_s]
    axes.step(
        [p.iteration for p in measured],
        [run.optimum_s / p.lifetime_s for p in measured if p.lifetime_s],
        where="post",
        color=palette.BOUND,
        label="what the routes achieve",
    )
    axes.axhline(1, color=palette.INK, ls=":", label="the optimum")
    axes.set_ylim(bottom=0)
    return _with_legend(figure)


def _total_violation(run: MeasuredRun, title: str) -> Figure:
    figure, axes = _by_iteration(title, "Euclidean norm, scaled units", CLAIMED_ITERATIONS)
    totals = [violations.total for violations in run.violations]
    axes.semilogy(range(1, len(totals) + 1), totals, label="constraints I to IV together")
    _mark_stop(axes)
    return _with_legend(figure)


def _each_violation(run: MeasuredRun, title: str) -> Figure:
    figure, axes = _by_iteration(title, "Euclidean norm, scaled units", CLAIMED_ITERATIONS)
    for label, values in zip(_CONSTRAINTS, zip(*run.violations, strict=True), strict=True):
        axes.semilogy(range(1, len(values) + 1), values, label=label)
    return _with_legend(figure)


def _by_iteration(title: str, quantity: str, claimed: int) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6.6, 3.2), layout="constrained")
    figure.suptitle(title)
    axes = figure.subplots()
    axes.set(xscale="log", xlabel="iteration", ylabel=quantity)
    axes.axvline(claimed, color=_CLAIM, ls="--", label=f"reported: iteration {claimed:,}")
    return figure, axes


def _mark_stop(axes: Axes) -> None:
    assert Paper.stop_residual is not None
    axes.axhline(Paper.stop_residual, color=palette.INK, ls=":", label="the stop threshold")


def _with_legend(figure: Figure) -> Figure:
    figure.supxlabel(" ", fontsize=14)  # leaves room for the legend
    lines, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(lines, labels, loc="lower center", ncol=5, columnspacing=1.2, handlelength=1.5)
    return figure
