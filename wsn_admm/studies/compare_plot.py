"""A comparison as a picture: one bar for each algorithm in each panel."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from wsn_admm.report.picture import palette
from wsn_admm.report.picture.plot import save_figure
from wsn_admm.report.text.wording import duration
from wsn_admm.studies.compare_table import Comparison, Row, battery_text

_COLOURS = {"counted": palette.LIFETIME, "modelled": "#aab4bd"}


class _Panel(NamedTuple):
    title: str
    value: Callable[[Row], float | None]
    label: Callable[[Row], str]
    logarithmic: bool = True


_PANELS = (
    _Panel(
        "Lifetime, and share of the optimum",
        lambda r: r.lifetime_s,
        lambda r: duration(r.lifetime_s) + (f", {s:.1%}" if (s := r.share_of_optimum) else ""),
        logarithmic=False,
    ),
    _Panel(
        "Spent of the worst-hit battery",
        lambda r: r.battery_share,
        lambda r: battery_text(r.battery_share or 0),
    ),
    _Panel("Rounds", lambda r: r.rounds, lambda r: f"{r.rounds:,.1f}"),
    _Panel(
        "Iterations",
        lambda r: r.iterations if r.traffic == "counted" else None,
        lambda r: f"{r.iterations:,}",
    ),
    _Panel("Bytes", lambda r: r.bytes, lambda r: f"{r.bytes:,}"),
    _Panel("Time", lambda r: r.time_s, lambda r: f"{r.time_s:.2g} s"),
)


def save_comparison(comparison: Comparison, path: str | Path) -> None:
    """Draw to a .png, .svg or .pdf file."""
    with style.context(["default", {"font.size": 8, "text.color": palette.INK}]):
        rows = comparison.rows
        figure = Figure(figsize=(9, 1.4 + 0.46 * len(rows)), layout="constrained")
        panels = figure.subplots(2, 3, sharey=True)
        for axes, panel in zip(panels.flat, _PANELS, strict=True):
            _draw(axes, panel, rows)
        panels[0, 0].set_yticks(range(len(rows)), map(_name, rows))
        panels[0, 0].set_ylim(len(rows) - 0.5, -0.5)
        figure.suptitle(f"Sensors: {comparison.sensors:,}. Engine: {comparison.engine}.")
        keys = [
            Patch(color=_COLOURS["counted"], label="on the nodes: messages counted"),
            Patch(color=_COLOURS["modelled"], label="at the sink: messages modelled"),
        ]
        figure.supxlabel(" ", fontsize=14)  # leaves room for the legend
        figure.legend(handles=keys, loc="lower center", ncol=2, frameon=False)
        save_figure(figure, path)


def _name(row: Row) -> str:
    status = row.status.replace("_", " ")
    return row.algorithm if row.status == "converged" else f"{row.algorithm} ({status})"


def _draw(axes: Axes, panel: _Panel, rows: tuple[Row, ...]) -> None:
    """Each bar is labelled with its value, so there is no scale to read."""
    axes.set_title(panel.title + (" (log)" if panel.logarithmic else ""), loc="left", fontsize=8)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    values = {i: value for i, row in enumerate(rows) if row.traffic and (value := panel.value(row))}
    if values:
        colours = [_COLOURS[rows[i].traffic or ""] for i in values]
        bars = axes.barh(list(values), list(values.values()), color=colours)
        axes.bar_label(bars, [panel.label(rows[i]) for i in values], padding=3)
        low, high = min(values.values()) / 3, max(values.values())
        if panel.logarithmic:
            axes.set(xscale="log", xlim=(low, high * (high / low) ** 0.45))
        else:
            axes.set(xlim=(0, 1.9 * high))
    axes.tick_params(which="both", left=False, bottom=False, labelbottom=False)
