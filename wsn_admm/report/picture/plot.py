"""A result as a picture: the routes on the map, and the convergence."""

import io
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wsn_admm.base.errors import InputError
from wsn_admm.base.files import write_atomically
from wsn_admm.base.settings import OutputSettings
from wsn_admm.report.picture import palette
from wsn_admm.report.picture.layout import layout, spans
from wsn_admm.report.picture.maps import (
    STYLE,
    draw_map,
    finish_map,
    ignore_missing_glyphs,
    titled_figure,
)
from wsn_admm.report.picture.tour_plot import draw_tour
from wsn_admm.report.text.wording import amount, time_unit
from wsn_admm.results.result import Result, require_network
from wsn_admm.results.result_file import save_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")

_DPI = 130
_LONG = 2.5
"""A site that is so many times wider than high, such as a tunnel, has its charts below the map."""


def save_figure(figure: "Figure", path: str | Path) -> None:
    """Write a figure atomically, in the format that the name ends in."""
    kind = str(path).rpartition(".")[2].lower()
    if kind not in FORMATS:
        raise InputError(f"cannot write {path}: a picture must end in .png, .svg or .pdf")
    picture = io.BytesIO()
    with ignore_missing_glyphs():
        figure.savefig(picture, format=kind, dpi=_DPI)
    write_atomically(path, picture.getvalue())


def write_outputs(result: Result, outputs: OutputSettings) -> None:
    """Write the result file and the picture, where they were asked for."""
    if outputs.output:
        save_result(result, outputs.output)
    if outputs.plot:
        save_plot(result, outputs.plot)


def save_plot(result: Result, path: str | Path) -> None:
    """Draw `result` to a .png, .svg or .pdf file."""
    from matplotlib import style

    with style.context(STYLE):
        save_figure(draw_tour(result) if result.stops else draw(result), path)


def draw(result: Result) -> "Figure":
    """Return the map, with the convergence beside it if the result has a history."""
    require_network(result)
    placed, charts = layout(result.network), _charts(result)
    width, height = spans(placed.points.values())
    rows: Any
    if width > _LONG * height:
        size_in, rows = (11.0, 6.4 if charts else 4.0), [["map"] * len(charts), charts]
        grid = {}
    else:
        size_in, rows = (11.0 if charts else 7.5, 6.4), [["map", chart] for chart in charts]
        grid = {"width_ratios": [2, 1]}
    figure = titled_figure(result, size_in, columns=int(11 * size_in[0]))
    panels = (
        figure.subplot_mosaic(rows, gridspec_kw=grid) if charts else {"map": figure.add_subplot()}
    )
    for axes in panels.values():
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color("#aab4bd")
        axes.tick_params(color="#aab4bd", labelcolor=palette.ROUTE)
    draw_map(panels["map"], result, placed)
    for chart, draw_chart in zip(charts, (_draw_lifetime, _draw_gap), strict=False):
        draw_chart(panels[chart], result)
    finish_map(figure, panels["map"])
    return figure


def _charts(result: Result) -> list[str]:
    """The names of the convergence charts for which the result's history has data."""
    if sum(p.lifetime_s is not None for p in result.history) < 2:
        return []
    return ["lifetime", "gap"] if any(p.gap is not None for p in result.history) else ["lifetime"]


def _draw_lifetime(axes: "Axes", result: Result) -> None:
    from matplotlib.ticker import MaxNLocator

    history = result.history
    best_s = max(p.lifetime_s or 0 for p in history)
    unit_s, unit = time_unit(best_s)
    for label, colour, values in (
        ("no routing lasts longer", palette.BOUND, [p.upper_bound_s for p in history]),
        ("best routes so far", palette.LIFETIME, [p.lifetime_s for p in history]),
    ):
        if any(values):
            scaled = [value / unit_s if value else math.nan for value in values]
            axes.step([p.iteration for p in history], scaled, colour, where="post", label=label)
    # The first bounds can be many times the lifetime, and would flatten all that follows.
    top_s = 1.6 * max(best_s, result.upper_bound_s or 0)
    axes.set_ylim(0, top_s / unit_s)
    axes.set(xlabel="iteration", ylabel=f"lifetime ({unit})")
    axes.set_xlim(0, 1.03 * history[-1].iteration)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.grid(axis="y", color=palette.LINK)
    axes.legend(frameon=False, loc="best")


def _draw_gap(axes: "Axes", result: Result) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

    gaps = [math.nan if p.gap is None else max(p.gap, 1e-9) for p in result.history]
    axes.step([p.iteration for p in result.history], gaps, palette.INK, where="post")
    known = [gap for gap in gaps if not math.isnan(gap)]
    axes.set(xlabel="iteration", ylabel="proven gap", yscale="log")
    axes.set_xlim(0, 1.03 * result.history[-1].iteration)
    axes.set_ylim(min(known) / 3.2, max(known) * 3.2)  # so that a power of ten is in view
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{amount(100 * gap)}%"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(axis="y", color=palette.LINK)
