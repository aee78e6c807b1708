"""The page for a moving sink. Its maps are pictures, so it needs no script."""

import base64
import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from wsn_admm.report.html.page import asset, template
from wsn_admm.report.picture import palette
from wsn_admm.report.picture.maps import STYLE, any_script, settle
from wsn_admm.report.picture.tour_plot import draw_round, draw_stop
from wsn_admm.report.text import wording
from wsn_admm.report.text.baseline_comparison import outlook
from wsn_admm.report.text.tour_comparison import tour_outlook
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
    page = template("tour.html").render(
        title=title,
        notes=notes,
        result=result,
        headline=wording.headline(result),
        verdict=wording.verdict(result),
        remarks=outlook(result).remarks,
        touring=tour_outlook(result),
        overview=_picture(partial(draw_round, result=result), (9.0, 6.5)),
        maps=maps,
        sensors=sorted(result.sensors, key=lambda sensor: sensor.lifetime_s or float("inf")),
        palette=palette,
        style=asset("page.css"),
    )
    return page.encode(errors="replace").decode()


def _picture(draw: Callable[["Axes"], None], size_in: tuple[float, float]) -> str:
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(STYLE), any_script():
        figure, data = Figure(figsize=size_in, layout="constrained"), io.BytesIO()
        draw(axes := figure.add_subplot())
        settle(figure, axes)
        figure.savefig(data, format="png", dpi=130)
    return f"data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}"
