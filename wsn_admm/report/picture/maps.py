"""Nodes and routes on a map, with matplotlib."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from wsn_admm.network.view import radio_links
from wsn_admm.report.picture import palette
from wsn_admm.report.picture.layout import Layout, extent
from wsn_admm.report.text.wording import amount, by_urgency, labels
from wsn_admm.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STYLE: Any = ["default", {"font.size": 9, "text.color": palette.INK}]
_MOST_LABELS = 60
_MOST_ARROWS = 150
_MOST_LINKS = 400
_WIDEST_PT = 5.0


def settle(figure: "Figure", axes: "Axes") -> None:
    """Once the map has its size, fit the site to it and drop labels that cover earlier ones."""
    with any_script():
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
def any_script() -> Iterator[None]:
    """A character that the font lacks is drawn as a box, which needs no warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def draw_map(axes: "Axes", result: Result, plan: Layout, scale: float = 1.0) -> None:
    """With a legend and labels, unless it is one of several small ones."""
    dot_pt = scale * min(11.0, max(2.5, 130 / math.sqrt(len(plan.points))))
    _draw_nodes(axes, result, plan, dot_pt, labelled=scale == 1)
    _draw_routes(axes, result, plan, dot_pt)
    pad = 0.05 * extent(plan.points.values())
    axes.update_datalim([(x + d, y + d) for x, y in plan.points.values() for d in (-pad, pad)])
    axes.margins(0)
    axes.set_aspect("equal", adjustable="datalim")
    if scale < 1:
        axes.set(xticks=[], yticks=[])
        axes.spines[:].set_color(palette.LINK)
        return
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


def _draw_nodes(
    axes: "Axes", result: Result, plan: Layout, dot_pt: float, *, labelled: bool
) -> None:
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
    if labelled and len(views) <= _MOST_LABELS:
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
