"""Fill the template, and put the style, the scripts and the data inside it."""

import base64
import hashlib
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from wsn_admm.base.settings import DISTRIBUTED
from wsn_admm.report.advice import STEP, Advice
from wsn_admm.report.failures import cut_off, single_failures
from wsn_admm.report.html.page_data import kind, page_data
from wsn_admm.report.picture import palette
from wsn_admm.report.picture.layout import layout
from wsn_admm.report.text import wording
from wsn_admm.report.text.baseline_comparison import outlook
from wsn_admm.report.text.wording import duration, percent
from wsn_admm.results.energy import NAMES, uses_w
from wsn_admm.results.result import Result

if TYPE_CHECKING:
    from wsn_admm.bags.analysis.replay import Frame

_FOLDER = Path(__file__).with_name("assets")
_SCRIPTS = ("common.js", "map.js", "details.js", "charts.js", "table.js", "main.js")
_MOST_FAILURES = 10
_MOST_NAMES = 6


def template(name: str) -> jinja2.Template:
    """One of the pages. It escapes all that it is given."""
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


def asset(name: str) -> str:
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
    script = "\n".join(map(asset, _SCRIPTS))
    views, plan, failures = result.network, layout(result.network), single_failures(result.network)
    page = template("page.html").render(
        title=title,
        notes=notes,
        result=result,
        distributed=result.algorithm in DISTRIBUTED,
        headline=wording.headline(result),
        verdict=wording.verdict(result),
        outlook=outlook(result),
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
        palette=palette,
        map_note=plan.note,
        data=page_data(result, plan, failures, frames),
        style=asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return page.encode(errors="replace").decode()  # a file's name need not be valid UTF-8
