"""A result as a picture: the routes on the map, and the convergence."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wsn_admm.base.errors import InputError
from wsn_admm.base.files import write_atomically
from wsn_admm.base.settings import OutputSettings
from wsn_admm.network.view import radio_links
from wsn_admm.report import palette
from wsn_admm.report.layout import Layout, extent, layout
from wsn_admm.results.result import Result, require_network
from wsn_admm.results.result_file import save_result
from wsn_admm.results.wording import amount, by_urgency, headline, labels, time_unit, verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")

_DPI = 130
_LONG = 2.5
_MOST_LABELS = 60
_MOST_ARROWS = 150
_MOST_LINKS = 400
_WIDEST_PT = 5.0


def save_figure(figure: "Figure", path: str | Path) -> None:
    """Write a figure atomically, in the format that the name ends in."""
    kind = str(path).rpartition(".")[2].lower()
    if kind not in FORMATS:
        raise InputError(f"cannot write {path}: a picture must end in .png, .svg or .pdf")
    picture = io.BytesIO()
    with _any_script():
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

    with style.context(["default", {"font.size": 9, "text.color": palette.INK}]):
        save_figure(draw(result), path)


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
    _draw_map(panels["map"], result, plan)
    for chart, draw_chart in zip(charts, (_draw_lifetime, _draw_gap), strict=False):
        draw_chart(panels[chart], result)
    _settle(figure, panels["map"])
    return figure


def _settle(figure: "Figure", axes: "Axes") -> None:
    """Once the map has its size, fit the site to it and drop labels that cover earlier ones."""
    with _any_script():
        figure.draw_without_rendering()
        axes.autoscale_view()
        axes.apply_aspect()
        kept: list[Any] = []
        for label in list(axes.texts):
            box = label.get_window_extent()
            if any(box.overlaps(other) for other in kept):
                label.remove()
            else:
                kept.append(box)


@contextmanager
def _any_script() -> Iterator[None]:
    """A character that the font lacks is drawn as a box, which needs no warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def _draw_map(axes: "Axes", result: Result, plan: Layout) -> None:
    dot_pt = min(11.0, max(2.5, 130 / math.sqrt(len(plan.points))))
    _draw_nodes(axes, result, plan, dot_pt)
    _draw_routes(axes, result, plan, dot_pt)
    pad = 0.05 * extent(plan.points.values())
    axes.update_datalim([(x + d, y + d) for x, y in plan.points.values() for d in (-pad, pad)])
    axes.margins(0)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title(plan.note, loc="left", fontsize=8, color=palette.ROUTE)
    if plan.to_scale:
        axes.set(xlabel="x (m)", ylabel="y (m)")
    else:
        axes.set(xticks=[], yticks=[])
        axes.spines[["left", "bottom"]].set_visible(False)
    drop = 3.5 if plan.to_scale else 0.5  # in lines of text, to clear the axis
    legend = axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=drop, ncol=3, frameon=False
    )
    for handle in legend.get_lines():
        handle.set_markersize(7)


def _draw_routes(axes: "Axes", result: Result, plan: Layout, dot_pt: float) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.patches import FancyArrowPatch

    at = plan.points
    links = [(at[a], at[b]) for a, b in radio_links(result.network)]
    if len(links) <= _MOST_LINKS:
        axes.add_collection(LineCollection(links, colors=palette.LINK, linewidths=0.7, zorder=1))
    routes = [route for route in result.routes if route.rate_bps > 0]
    if not routes:
        return
    most, widest = max(route.rate_bps for route in routes), min(_WIDEST_PT, 0.8 * dot_pt)
    widths = [max(0.25, widest * math.sqrt(route.rate_bps / most)) for route in routes]
    ends = [(at[route.sensor], at[route.next_hop]) for route in routes]
    look: dict[str, Any] = {"color": palette.ROUTE, "alpha": 0.75, "zorder": 2}
    axes.plot([], [], linewidth=widest, label=f"route of {amount(most)} bit/s", **look)
    if len(routes) > _MOST_ARROWS:
        axes.add_collection(LineCollection(ends, linewidths=widths, **look))
        return
    for (tail, head), width in zip(ends, widths, strict=True):
        tip = 3.5 + 1.4 * width
        shape = f"simple,tail_width={width},head_width={tip},head_length={tip + 1}"
        axes.add_artist(
            FancyArrowPatch(tail, head, arrowstyle=shape, shrinkB=0.6 * dot_pt, lw=0, **look)
        )


def _draw_nodes(axes: "Axes", result: Result, plan: Layout, dot_pt: float) -> None:
    from matplotlib.patheffects import withStroke

    views, colours = result.network, palette.node_colours(result)
    kinds = [
        (label, "o", dot_pt, [name for name in views if colours[name] == colour])
        for label, colour in zip(palette.band_labels(result), palette.BAND_COLOURS, strict=True)
    ]
    large = max(dot_pt, 8)
    kinds += [
        ("mains power", "D", dot_pt, [name for name in views if colours[name] == palette.MAINS]),
        ("gateway", "^", large + 2, [n for n, view in views.items() if view.role == "gateway"]),
        ("sink", "s", large, [n for n, view in views.items() if view.role == "sink"]),
    ]
    for rank, (label, marker, size, names) in enumerate(kinds):
        if names:
            xs, ys = zip(*(plan.points[name] for name in names), strict=True)
            look: dict[str, Any] = {"mec": "white", "mew": size / 12, "color": colours[names[0]]}
            layer = 4 - rank / 10 if marker == "o" else 5  # the first to die lie on top
            axes.plot(xs, ys, marker, ms=size, label=label, zorder=layer, **look)
    if len(views) <= _MOST_LABELS:
        texts = labels(views)
        for name in by_urgency(result):
            axes.annotate(
                texts[name],
                plan.points[name],
                (0, 0.5 * large + 2),
                textcoords="offset points",
                ha="center",
                fontsize=8,
                parse_math=False,
                path_effects=[withStroke(linewidth=2.5, foreground="white")],
                in_layout=False,
                zorder=6,
            )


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
