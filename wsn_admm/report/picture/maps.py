"""Nodes and routes on a map, with matplotlib."""

import math
import textwrap
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from wsn_admm.network.view import radio_links
from wsn_admm.report.picture import palette
from wsn_admm.report.picture.layout import Layout, Point, extent
from wsn_admm.report.text.wording import amount, by_urgency, headline, labels, verdict
from wsn_admm.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STYLE: Any = ["default", {"font.size": 9, "text.color": palette.INK}]
_MOST_LABELS = 60
_MOST_ARROWS = 150
_MOST_LINKS = 400
_WIDEST_PT = 5.0


def titled_figure(result: Result, size_in: tuple[float, float], columns: int) -> "Figure":
    """An empty figure under the result's headline and its verdict, wrapped at `columns`."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size_in, layout="constrained")
    title = "\n".join([headline(result), *textwrap.wrap(verdict(result), columns)])
    figure.suptitle(title, x=0.01, ha="left", fontsize=11)
    return figure


def keep_in_view(axes: "Axes", points: Collection[Point], size: float) -> None:
    """Widen the map to hold `points`, with a margin of 5% of `size` around them."""
    pad = 0.05 * size
    axes.update_datalim([(x + d, y + d) for x, y in points for d in (-pad, pad)])


def draw_label(
    axes: "Axes", text: str, point: Point, above_pt: float, outline_pt: float, **style: Any
) -> None:
    """Write `text` above `point`, with a white outline. A `$` in it does not start a formula."""
    from matplotlib.patheffects import withStroke

    axes.annotate(
        text,
        point,
        (0, above_pt),
        textcoords="offset points",
        ha="center",
        parse_math=False,
        path_effects=[withStroke(linewidth=outline_pt, foreground="white")],
        in_layout=False,
        **style,
    )


def finish_map(figure: "Figure", axes: "Axes") -> None:
    """Once the map has its size, fit the site to it and drop labels that cover earlier ones."""
    with ignore_missing_glyphs():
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
def ignore_missing_glyphs() -> Iterator[None]:
    """Silence matplotlib's warning about a character that the font lacks. It is drawn as a box."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def draw_map(axes: "Axes", result: Result, layout: Layout, scale: float = 1.0) -> None:
    """Draw the nodes and routes. With a `scale` below 1, leave out the legend, labels and ticks."""
    dot_pt = scale * min(11.0, max(2.5, 130 / math.sqrt(len(layout.points))))
    _draw_nodes(axes, result, layout, dot_pt, labelled=scale == 1)
    _draw_routes(axes, result, layout, dot_pt)
    keep_in_view(axes, layout.points.values(), extent(layout.points.values()))
    axes.margins(0)
    axes.set_aspect("equal", adjustable="datalim")
    if scale < 1:
        axes.set(xticks=[], yticks=[])
        axes.spines[:].set_color(palette.LINK)
        return
    axes.set_title(layout.note, loc="left", fontsize=8, color=palette.ROUTE)
    if layout.to_scale:
        axes.set(xlabel="x (m)", ylabel="y (m)")
    else:
        axes.set(xticks=[], yticks=[])
        axes.spines[["left", "bottom"]].set_visible(False)
    drop = 3.5 if layout.to_scale else 0.5  # in lines of text, to clear the axis
    legend = axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=drop, ncol=3, frameon=False
    )
    for handle in legend.get_lines():
        handle.set_markersize(7)


def _draw_routes(axes: "Axes", result: Result, layout: Layout, dot_pt: float) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.patches import FancyArrowPatch

    at = layout.points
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
    axes: "Axes", result: Result, layout: Layout, dot_pt: float, *, labelled: bool
) -> None:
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
            xs, ys = zip(*(layout.points[name] for name in names), strict=True)
            look: dict[str, Any] = {"mec": "white", "mew": size / 12, "color": colours[names[0]]}
            zorder = 4 - rank / 10 if marker == "o" else 5  # the first to die lie on top
            axes.plot(xs, ys, marker, ms=size, label=label, zorder=zorder, **look)
    if labelled and len(views) <= _MOST_LABELS:
        texts = labels(views)
        for name in by_urgency(result):
            point, above_pt = layout.points[name], 0.5 * large + 2
            draw_label(axes, texts[name], point, above_pt, outline_pt=2.5, fontsize=8, zorder=6)
