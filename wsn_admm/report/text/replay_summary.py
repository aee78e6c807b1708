"""What a replay found, in words."""

from collections.abc import Iterable, Sequence

from wsn_admm.bags.analysis.critical_path import Waits
from wsn_admm.bags.analysis.link_statistics import LinkStats, gaps_text
from wsn_admm.bags.analysis.replay import Findings
from wsn_admm.bags.analysis.reported_results import Plan
from wsn_admm.bags.edge_messages import Link
from wsn_admm.bags.recorded_run import Recording
from wsn_admm.bags.verify.rerun_agents import Difference, Verdict
from wsn_admm.report.text.wording import duration, percent

_FEW = 5
_MOST_PLANS = 20
_REPORTS = {
    "ForwardingTable": "its table",
    "Progress": "its progress",
    "Levels": "its levels",
    "Result": "its result",
}


def findings_text(recording: Recording, findings: Findings, shown: int | None) -> str:
    """The bag, its plans, links and critical path. `shown` is the plan whose result is printed."""
    links = findings.links
    seconds = (recording.end_ns - recording.start_ns) / 1e9
    messages, size = sum(s.messages for s in links.values()), sum(s.bytes for s in links.values())
    lines = _block(
        "Bag",
        [
            f"{recording.topics.total():,} messages of {recording.namespace} over {_time(seconds)}",
            f"{messages:,} between neighbours, {size:,} bytes, on {len(links):,} directed links",
        ],
    )
    lines += _block("Plans", _plans(findings.plans, shown))
    lines += _block("Gaps", _gaps(links))
    lines += _block("Waited for", _waits(findings.waits))
    lines += _block("Busiest", _busiest(links))
    return "\n".join([*lines, ""])


def verdict_text(verdict: Verdict) -> str:
    """The outcome of `replay --verify`. It says 'verified' only if nothing was left unchecked."""
    agreed = f"{verdict.messages:,} messages between neighbours and {verdict.reports:,} reports"
    if verdict.difference:
        lines = _difference(verdict.difference)
    elif verdict.unchecked:
        lines = [f"INCOMPLETE: no difference in {agreed}, but the rest could not be checked"]
        lines += verdict.unchecked
    elif verdict.idle:
        lines = [
            f"no difference in {agreed}, which hold all that the nodes decided",
            f"not checked: {verdict.idle:,} acknowledgements, heartbeats or resends in no journal",
        ]
    else:
        lines = [f"verified: fresh agents made all {agreed} again, byte for byte"]
    return "\n".join([*_block("Check", lines), ""])


def _difference(found: Difference) -> list[str]:
    place = f"node {found.node}, plan {found.plan}"
    if found.iteration is not None:
        place += f", iteration {found.iteration}"
    if found.receiver is None:
        place += f", in {_REPORTS[found.type]}"
    else:
        place += f", link {found.node} -> {found.receiver}, serial {found.serial}"
    lines = [f"DIFFERS first at {place}"]
    lines += [
        f"{name}: recorded {recorded}, computed {computed}"
        for name, recorded, computed in found.mismatches[:_FEW]
    ]
    lines += _and_more(len(found.mismatches), "fields")
    if not found.mismatches:
        lines.append("the fresh agent makes no such message")
    if found.on_trust:
        lines.append("some of this node's inputs could not be checked, and may be the cause")
    return lines


def _plans(plans: Sequence[Plan], shown: int | None) -> list[str]:
    if len(plans) < 2:
        return []
    lines = [f"{len(plans):,} in the bag; --plan picks one"]
    listed = [p for i, p in enumerate(plans) if i >= len(plans) - _MOST_PLANS or p.number == shown]
    for plan in listed:
        line = f"{plan.number}: {plan.status or 'unfinished'}, {plan.iterations:,} iterations"
        if plan.lifetime_s:
            line += f", lifetime {duration(plan.lifetime_s)}"
        if plan.status and not plan.whole:
            line += ", some tables missing"
        lines.append(line + (" (shown)" if plan.number == shown else ""))
    if len(listed) < len(plans):
        lines.append(f"and {len(plans) - len(listed):,} earlier ones: see --csv")
    return lines


def _gaps(links: dict[Link, LinkStats]) -> list[str]:
    with_gaps = sorted(
        ((link, s) for link, s in links.items() if s.missing or s.before),
        key=lambda item: (-item[1].missing, -item[1].before),
    )
    lines = [
        f"{a} -> {b}: {stats.missing + stats.before:,} missing, serial {gaps_text(stats)}"
        for (a, b), stats in with_gaps[:_FEW]
    ]
    return [*lines, *_and_more(len(with_gaps), "links: see --csv")] or ["none"] * bool(links)


def _waits(waits: Waits) -> list[str]:
    if not waits.total_s:
        return []
    nodes = (f"{w.node} ({percent(w.share)})" for w in waits.nodes[:_FEW])
    links = (f"{w.node} -> {w.receiver} ({percent(w.share)})" for w in waits.links[:3])
    basis = "" if waits.from_journals else ", estimated for want of journals"
    return [
        f"shares of the critical path of {_time(waits.total_s)}{basis}",
        f"nodes: {', '.join(nodes)}",
        f"links: {', '.join(links)}",
    ]


def _busiest(links: dict[Link, LinkStats]) -> list[str]:
    lines = []
    for (a, b), stats in sorted(links.items(), key=lambda item: -item[1].messages)[:_FEW]:
        line = f"{a} -> {b}: {stats.messages:,} messages, {stats.bytes:,} bytes"
        if stats.resent:
            line += f", {stats.resent:,} resent"
        if stats.delay.mean_s is not None:
            line += f", mean delay {_time(stats.delay.mean_s)}"
        lines.append(line)
    return [*lines, *_and_more(len(links), "links: see --csv")]


def _and_more(count: int, what: str) -> list[str]:
    return [f"and {count - _FEW:,} more {what}"] if count > _FEW else []


def _time(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else duration(seconds)


def _block(label: str, lines: Iterable[str]) -> list[str]:
    return [f"{'' if number else label:<14}{line}" for number, line in enumerate(lines)]
