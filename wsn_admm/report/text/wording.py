"""The words and numbers that the summary, the picture, the report and RViz share."""

import math
import os
from collections.abc import Collection

from wsn_admm.network.model import YEAR_S, listing
from wsn_admm.results.result import Result

_DAY_S = 86_400
_UNITS = (
    (2 * YEAR_S, YEAR_S, "years"),
    (2 * _DAY_S, _DAY_S, "days"),
    (7200, 3600, "hours"),
    (120, 60, "minutes"),
)
SHORTFALLS = {
    "iteration_limit": "stopped at the iteration limit",
    "timeout": "ran out of time",
    "interrupted": "was interrupted",
    "diverged": "diverged",
    "broken": "broke",
    "truncated": "was recorded only in part",
}
_EXACT = 1e-6
_LONGEST_NAME = 14


def duration(seconds: float | None) -> str:
    """A time with four significant digits, in the unit that reads best. None is `unlimited`."""
    if seconds is None or math.isinf(seconds):
        return "unlimited"
    unit_s, name = time_unit(seconds)
    return f"{seconds / unit_s:.4g} {name}"


def time_unit(seconds: float) -> tuple[float, str]:
    """The length and the name of the unit in which `seconds` reads best."""
    return next(((unit_s, name) for least, unit_s, name in _UNITS if seconds >= least), (1, "s"))


def times_that_of(lifetime_s: float, other_s: float, other: str) -> str:
    """One lifetime against another: `1.50 times that of OTHER (20 days)`."""
    return f"{lifetime_s / other_s:.2f} times that of {other} ({duration(other_s)})"


def percent(share: float) -> str:
    """A share as a percentage, with two significant digits or more."""
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"


def headline(result: Result) -> str:
    """The answer, in one line."""
    if not result.sensors:
        return "No sensor reaches the sink"
    if result.lifetime_s is None:
        return "These routes drain no battery"
    return (
        f"The first battery runs out after {duration(result.net_lifetime_s or result.lifetime_s)}"
    )


def verdict(result: Result) -> str:
    """Sentences on how near the optimum the result is, and which nodes it leaves out."""
    parts = [f"This may be stale: {result.stale}."] if result.stale else []
    if result.net_lifetime_s:
        parts.append(f"Without the network's own traffic it is {duration(result.lifetime_s)}.")
    if not result.converged:
        parts.append(f"The run {SHORTFALLS.get(result.status, 'ended early')}.")
    if result.gap is not None and result.gap <= _EXACT:
        parts.append("No routing lasts longer.")
    elif result.gap is not None:
        bound = duration(result.upper_bound_s)
        parts.append(f"No routing lasts beyond {bound}, which is {percent(result.gap)} more.")
    elif result.lifetime_s is not None:
        parts.append("There is no proof of how near the optimum this is.")
    if result.beyond_help:
        parts.append(f"No routing can help {beyond_help(result)}. The rest {rest(result)}.")
    for names, fate in ((result.failed, "failed"), (result.unreachable, "cannot reach the sink")):
        if names:
            parts.append(f"{count(len(names), 'node')} {fate}.")
    return " ".join(parts)


def beyond_help(result: Result) -> str:
    """The sensors that die early whatever the routes, and when."""
    return "; ".join(
        f"{listing(tier.sensors)} ({duration(tier.lifetime_s)})" for tier in result.beyond_help
    )


def rest(result: Result) -> str:
    """How long the sensors other than those beyond help last, and how near their bound that is."""
    if result.rest_lifetime_s is None:
        return "drain no battery"
    lasts = f"last {duration(result.rest_lifetime_s)}"
    if result.rest_upper_bound_s is None:
        return f"{lasts}, with no proof"
    gap = result.rest_upper_bound_s / result.rest_lifetime_s - 1
    return f"{lasts}, " + (
        "the most they can" if gap <= _EXACT else f"within {percent(gap)} of the most they can"
    )


def count(number: int, noun: str) -> str:
    """A number and its noun: `1 sensor`, `1,000 sensors`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def amount(value: float) -> str:
    """A number with three significant digits, or with all its digits before the point."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def by_urgency(result: Result) -> list[str]:
    """The nodes in the order in which they deserve a label: the exits, then the first to die."""
    exits = [name for name, view in result.network.items() if view.is_exit]
    return exits + [s.id for s in sorted(result.sensors, key=lambda s: s.lifetime_s or math.inf)]


def labels(names: Collection[str]) -> dict[str, str]:
    """Ids as labels on a map, without the prefix that they all share."""
    shared = len(_shared_prefix(names))
    return {name: _short(name[shared:]) for name in names}


def _shared_prefix(names: Collection[str]) -> str:
    """The prefix of all the names, up to the end of a word or a number.

    So `m3-101` and `m3-102` share `m3-`, and keep all their last digits.
    """
    common = os.path.commonprefix(list(names))  # noqa: RUF071 (these are not paths)
    for size in range(len(common) if len(names) > 1 else 0, 0, -1):
        last = common[size - 1]
        if all(
            name[size:].strip()
            and (not last.isalnum() or (last.isalpha() and name[size:].isdigit()))
            for name in names
        ):
            return common[:size]
    return ""


def _short(name: str) -> str:
    """Make a name printable, and cut a long one from the front: addresses differ at the end."""
    name = "".join(c if c.isprintable() else "\ufffd" for c in name)
    return name if len(name) <= _LONGEST_NAME else f"\u2026{name[1 - _LONGEST_NAME :]}"
