"""The HTML page for a fixed sink: a template, with its style, scripts and data inside it."""

import base64
import hashlib
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from wsn_admm.base.settings import DISTRIBUTED
from wsn_admm.report.advice import STEP, Advice
from wsn_admm.report.html.page_data import kind, page_data
from wsn_admm.report.picture import palette
from wsn_admm.report.picture.layout import layout
from wsn_admm.report.single_points_of_failure import cut_off, single_failures
from wsn_admm.report.text import wording
from wsn_admm.report.text.baseline_comparison import compare_with_baselines
from wsn_admm.report.text.wording import duration, percent
from wsn_admm.results.energy import NAMES, uses_w
from wsn_admm.results.result import Result

if TYPE_CHECKING:
    from wsn_admm.bags.analysis.replay import Frame

_FOLDER = Path(__file__).with_name("assets")
_SCRIPTS = ("common.js", "map.js", "details.js", "charts.js", "table.js", "main.js")
_MOST_FAILURES = 10
_MOST_NAMES = 6


def fill_template(name: str, result: Result, **values: Any) -> str:
    """Render a page with `values`, and with what the pages of fixed and moving sinks both show."""
    page = _template(name).render(
        result=result,
        headline=wording.headline(result),
        verdict=wording.verdict(result),
        comparison=compare_with_baselines(result),
        palette=palette,
        style=_asset("page.css"),
        **values,
    )
    return page.encode(errors="replace").decode()  # a file's name need not be valid UTF-8


def _template(name: str) -> jinja2.Template:
    """Load a template. It escapes every value that it is given."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(
        amount=wording.amount, count=wording.count, duration=duration, percent=percent
    )
    return environment.get_template(name)


def _asset(name: str) -> str:
    """The text of a style sheet or a script."""
    return (_FOLDER / name).read_text("utf-8")


def render(
    result: Result,
    advice: Advice,
    *,
    title: str,
    frames: "Sequence[Frame]" = (),
    notes: Sequence[str] = (),
) -> str:
    """Return the page. `frames` give it a slider, and `notes` say what a bag lacked."""
    script = "\n".join(map(_asset, _SCRIPTS))
    views = result.network
    placed, failures = layout(views), single_failures(views)
    return fill_template(
        "page.html",
        result,
        title=title,
        notes=notes,
        distributed=result.algorithm in DISTRIBUTED,
        use_names=NAMES,
        uses_w=uses_w(result),
        advice=advice,
        step=STEP,
        failures=failures,
        worst_failures={
            name: list(islice(cut_off(failures, name), _MOST_NAMES))
            for name in islice(failures, _MOST_FAILURES)
        },
        index={name: i for i, name in enumerate(views)},
        sensors={sensor.id: sensor for sensor in result.sensors},
        kinds={kind(view) for view in views.values()},
        bands=list(zip(palette.band_labels(result, verb=""), palette.BAND_COLOURS, strict=True)),
        map_note=placed.note,
        data=page_data(result, placed, failures, frames),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
