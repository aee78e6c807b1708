"""A result as a picture: the routes on the map, and the convergence."""

import io
import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wsn_admm.base.errors import InputError
from wsn_admm.base.files import write_atomically
from wsn_admm.base.settings import OutputSettings
from wsn_admm.report.picture import palette
from wsn_admm.report.picture.layout import layout
from wsn_admm.report.picture.maps import STYLE, any_script, draw_map, settle
from wsn_admm.report.picture.tour_plot import draw_tour
from wsn_admm.report.text.wording import amount, headline, time_unit, verdict
from wsn_admm.results.result import Result, require_network
from wsn_admm.results.result_file import save_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")

_DPI = 130
_LONG = 2.5


def save_figure(figure: "Figure", path: str | Path) -> None:
    """Write a figure atomically, in the format that the name ends in."""
    kind = str(path).rpartition(".")[2].lower()
    if kind not in FORMATS:
        raise InputError(f"cannot write {path}: a picture must end in .png, .svg or .pdf")
    picture = io.BytesIO()
    with any_script():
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
    from matplotlib.figure import Figure

    require_network(result)
    plan, charts = layout(result.network), []
    if sum(p.lifetime_s is not None for p in result.history) > 1:
        charts = (
            ["lifetime", "gap"] if any(p.gap is not None for p in result.history) else ["lifetime"]
        )
    width, height = (max(axis) - min(axis) for axis in zip(*plan.points.values(), strict=True))
    rows: Any
    if width > _LONG * height:  # a tunnel or a pipeline gets the whole width
        size_in, rows = (11.0, 6.4 if charts else 4.0), [["map"] * len(charts), charts]
        shares = {}
    else:
        size_in, rows = (11.0 if charts else 7.5, 6.4), [["map", chart] for chart in charts]
        shares = {"width_ratios": [2, 1]}
    figure = Figure(figsize=size_in, layout="constrained")
    title = "\n".join([headline(result), *textwrap.wrap(verdict(result), int(11 * size_in[0]))])
    figure.suptitle(title, x=0.01, ha="left", fontsize=11)
    panels = (
        figure.subplot_mosaic(rows, gridspec_kw=shares) if charts else {"map": figure.add_subplot()}
    )
    for axes in panels.values():
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color("#aab4bd")
        axes.tick_params(color="#aab4bd", labelcolor=palette.ROUTE)
    draw_map(panels["map"], result, plan)
    for chart, draw_chart in zip(charts, (_draw_lifetime, _draw_gap), strict=False):
        draw_chart(panels[chart], result)
    settle(figure, panels["map"])
    return figure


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
