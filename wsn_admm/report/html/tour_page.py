"""The page for a moving sink. Its maps are pictures, so it needs no script."""

import base64
import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from wsn_admm.report.html.page import fill_template
from wsn_admm.report.picture.maps import STYLE, finish_map, ignore_missing_glyphs
from wsn_admm.report.picture.tour_plot import draw_overview, draw_stop
from wsn_admm.report.text.tour_comparison import compare_with_fixed_sink
from wsn_admm.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def render_tour(result: Result, *, title: str, notes: Sequence[str] = ()) -> str:
    """Return the page. `notes` say what a bag lacked."""
    maps = {
        stop.id: _picture(partial(draw_stop, result=result, stop=stop, scale=0.8), (4.2, 3.4))
        for stop in result.stops
        if stop.share
    }
    return fill_template(
        "tour.html",
        result,
        title=title,
        notes=notes,
        touring=compare_with_fixed_sink(result),
        overview=_picture(partial(draw_overview, result=result), (9.0, 6.5)),
        maps=maps,
        sensors=sorted(result.sensors, key=lambda sensor: sensor.lifetime_s or float("inf")),
    )


def _picture(draw: Callable[["Axes"], None], size_in: tuple[float, float]) -> str:
    """Return what `draw` draws, as the data URL of a PNG."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(STYLE), ignore_missing_glyphs():
        figure, data = Figure(figsize=size_in, layout="constrained"), io.BytesIO()
        draw(axes := figure.add_subplot())
        finish_map(figure, axes)
        figure.savefig(data, format="png", dpi=130)
    return f"data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}"
