"""What each column of a table holds, from its heading or from `--columns`."""

import functools
import re
import unicodedata
from collections.abc import Sequence

from wsn_admm.base.declare import suggestion
from wsn_admm.base.errors import InputError
from wsn_admm.network.draft import Draft
from wsn_admm.network.model import listing
from wsn_admm.network.readers.syntax.cell_grid import Row
from wsn_admm.network.readers.tables.ambiguity_errors import Column, Columns, ambiguity_error
from wsn_admm.network.readers.tables.link_rows import MEASURES
from wsn_admm.network.readers.tables.units import UNITS, convert
from wsn_admm.network.readers.tables.unnamed_columns import (
    looks_like_quality,
    measures_like,
    ways_to_read,
)

_NODE_NAMES = {
    "id": "id nodeid moteid sensorid deviceid stationid node mote sensor device station featureid "
    "mac macaddress eui64 eui deveui uid networkaddress name nodename sensorname label tag "
    "serial nodeno nodenumber no nr number index",
    "x": "x posx xpos xposition positionx xcoord coordx xcoordinate xloc locx xlocation locationx "
    "easting east",
    "y": "y posy ypos yposition positiony ycoord coordy ycoordinate yloc locy ylocation locationy "
    "northing north",
    "z": "z posz zpos zposition positionz zcoord coordz zcoordinate zloc locz zlocation locationz "
    "alt altitude elevation elev height",
    "lat": "lat latitude gpslat gpslatitude",
    "lon": "lon long lng longitude gpslon gpslng gpslongitude",
    "energy_j": "energy battery initialenergy residualenergy remainingenergy batteryenergy "
    "batterycapacity capacity charge batt bat",
    "battery_share": "level batterylevel battlevel chargelevel soc stateofcharge",
    "voltage_v": "voltage batteryvoltage volts",
    "rate_bps": "rate datarate traffic",
    "packet_bytes": "packet packetsize payload payloadsize",
    "period_s": "period packetperiod interval",
    "idle_w": "idle idlepower sleeppower",
    "mains": "mains mainspowered",
    "role": "role",
    "time": "time timestamp datetime date",
}
_LINK_NAMES = {
    "from": "from src source sender tx transmitter fromid srcid sourceid fromnode srcmac "
    "node1 nodea",
    "to": "to dst dest destination target receiver rx toid dstid targetid tonode dstmac "
    "node2 nodeb",
    "pdr": "pdr prr deliveryratio packetdeliveryratio successratio ratio probability reliability",
    "reverse_pdr": "reversepdr reverseprr pdrreverse prrreverse revpdr pdrrev pdrback",
    "tx_count": "sent txcount",
    "rx_count": "received rxcount",
    "lost_count": "lost",
    "loss": "loss",
    "etx": "etx",
    "snr_db": "snr",
    "rssi_dbm": "rssi gain",
    "path_loss_db": "pathloss",
    "length_m": "length distance dist",
    "both_ways": "bothways",
}
_MEANINGS = {
    name: (role, rank)
    for role, names in {**_NODE_NAMES, **_LINK_NAMES}.items()
    for rank, name in enumerate(names.split())
}
"""Each known heading's role and rank. For a role in _RANKED, the lowest rank is chosen."""

_FILLER = (
    "(?:mean|avg|average|median|link|packets?|pkts?|frames?|msgs?|messages?"
    "|total|count|cnt|num|number|of|n)"
)
_SPELLINGS = {
    role: re.compile(f"{_FILLER}*(?:{core}){_FILLER}*")
    for role, core in {
        "pdr": "pdr|prr|psr|(?:delivery|reception|success)(?:ratio|rate|prob|probability)",
        "tx_count": "tx|(?:tx)?(?:sent|transmitted|transmissions|attempts|tries|probes|expected)",
        "rx_count": "rx|received|recv|recvd|rcvd|delivered|replies|(?:tx)?(?:acked|acks|successes)",
        "lost_count": "lost|dropped|missed|failures",
        "loss": "loss|plr|per|(?:loss|error|drop)(?:ratio|rate|prob|probability)",
        "etx": "etx",
        "snr_db": "snr|sinr",
        "rssi_dbm": "rssi|rss|gain|signal|signalstrength|signallevel|rxpower",
        "path_loss_db": "pathloss|attenuation",
    }.items()
}
"""Patterns for the headings of link measures, which have too many spellings to list."""
_QUALITY = re.compile(
    r"pdr|prr|etx|rss|snr|lqi|loss|lost|qual|signal|cost|metric|weight|margin|deliver|succe|reliab"
    r"|recei|recv|error|drop|fail|^(?:n?lq|tq|[bfp]er|prob|dbm?)$|^(?:[rt]x)?(?:ok|ack)"
)
"""Matches an unknown heading that may be some measure of link quality."""
_DELIVERY = re.compile("pdr|prr|etx|deliver|succe|recei|lost")
"""Matches a heading about delivered packets, which is a better measure than signal strength."""
_BRACKETS = re.compile(r"(.*?)[(\[](.*)[)\]]")
_PAIRS = ({"x", "y"}, {"lat", "lon"}, {"from", "to"})
_RANKED = ("id", "z", "time", "pdr")
"""The roles for which several columns may compete without an error, if their ranks differ."""
_BY_UNIT = {
    **dict.fromkeys(
        (("energy_j", "v"), ("energy_j", "mv"), ("battery_share", "v"), ("battery_share", "mv")),
        "voltage_v",
    ),
    **dict.fromkeys(
        (("energy_j", "%"), ("energy_j", "percent"), ("energy_j", "pct")), "battery_share"
    ),
    ("loss", "db"): "path_loss_db",
}
"""The role that a column really has, given its unit: a battery in volts is a voltage."""
_WORD_FOR = {role: names.split()[0] for role, names in (_NODE_NAMES | _LINK_NAMES).items()}
_POSITION = ("x", "y", "z", "lat", "lon")

_Candidates = dict[str, list[tuple[int, Column]]]
"""For each role, the columns whose headings could mean it, each with its rank."""


@functools.lru_cache(maxsize=4096)
def meaning(heading: str) -> tuple[str, int, str] | None:
    """Return the role, the rank and the unit of a heading such as 'Energy (J)' or 'battery_mah'."""
    heading = unicodedata.normalize("NFKC", heading[:100]).strip()
    name, unit = found.groups() if (found := _BRACKETS.fullmatch(heading)) else (heading, "")
    if heading.endswith("%"):
        name, unit = heading[:-1], "%"
    if known := _known(name):
        return (*known, unit.strip())
    suffixed = re.fullmatch(r"(.+?)(?:[ _]in)?[ _/-]+([^ _]+)", name.strip())
    if suffixed and (known := _known(suffixed[1])) and known[0] in UNITS:
        try:
            convert(_BY_UNIT.get((known[0], suffixed[2].lower()), known[0]), suffixed[2])
        except ValueError:
            return None
        return (*known, suffixed[2])
    return None


def _known(name: str) -> tuple[str, int] | None:
    plain = _normalised(name)
    matches = ((role, 99) for role, pattern in _SPELLINGS.items() if pattern.fullmatch(plain))
    return _MEANINGS.get(plain) or next(matches, None)


def _normalised(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def is_header(cells: Sequence[str]) -> bool:
    """Whether the cells name both parts of a position, or both ends of a link."""
    roles = {found[0] for cell in cells if (found := meaning(cell))}
    return any(pair <= roles for pair in _PAIRS)


def columns_in_order(draft: Draft, order: str) -> Columns:
    """Read `--columns id,x,y,-,energy`."""
    columns: Columns = {}
    for at, word in enumerate(order.split(",")):
        if word.strip().lower() not in ("", "-", "_", "skip", "ignore"):
            _add_stated_column(draft, columns, word, at)
    if not any(pair <= columns.keys() for pair in _PAIRS):
        raise InputError(
            f"{draft.columns_option} must include x and y, lat and lon, or from and to"
        )
    return columns


def _add_stated_column(
    draft: Draft, columns: Columns, word: str, at: int, unit: str = "", heading: str = ""
) -> None:
    """Record that `--columns` calls the column at index `at` by `word`."""
    found = meaning(word)
    if found is None:
        roles = list(_WORD_FOR.values())
        hint = suggestion(word, roles) or f"; use - to skip a column, or {', '.join(roles[:-1])}"
        raise InputError(f"{draft.columns_option} names {word!r}, which is not known{hint}")
    if found[0] in columns:
        raise InputError(f"{draft.columns_option} names {word!r} twice")
    columns[found[0]] = Column(at, found[2] or unit, True, heading, word.strip())


def columns_by_heading(
    draft: Draft, header: Row, rows: Sequence[Row], pairs: str | None, links_only: bool
) -> Columns:
    """Work out the columns from `header`. `pairs`, as in 'id=Tag,x=East', take precedence."""
    columns, taken = _columns_from_pairs(draft, header, pairs)
    for at, heading in enumerate(header.cells):
        if at not in taken and heading.startswith("@") and (found := _role(header, rows, at)):
            columns.setdefault(found[0], Column(at, stated=True, heading=heading))
    candidates = _candidates(header, rows, taken)
    _count_tx_and_rx(candidates, columns)
    for role in _roles(columns, set(candidates), links_only):
        if role in candidates and role not in columns:
            (rank, columns[role]), *rivals = sorted(candidates[role])
            if rivals and (role not in _RANKED or rivals[0][0] == rank):
                competing = [column for _, column in candidates[role]]
                raise _duplicate_role_error(draft, columns, role, competing)
    if "from" not in columns and "id" not in columns and (own := _id_like(header, rows, columns)):
        columns["id"] = own
        if heading := header.cell(own.at):
            draft.notes.append(f"took the ids from the column {heading!r} (--columns id=HEADING)")
    if "tx_count" in candidates and columns.keys().isdisjoint(("from", *_POSITION)):
        raise unknown_headings(draft, header, rows, links_only=True)
    _check_complete(draft, header, rows, columns, links_only)
    _check_units(draft, header, columns)
    _check_unused(draft, header, rows, columns)
    return columns


def _role(header: Row, rows: Sequence[Row], at: int) -> tuple[str, int, str] | None:
    """Return the `meaning` of the heading at index `at`, unless it is a doubtful battery level."""
    found = meaning(header.cells[at])
    if not found or _normalised(header.cells[at]) == "level":
        return None
    if found[0] == "battery_share" and not _is_a_level(header, [row.cell(at) for row in rows[:50]]):
        return None
    return found


def _candidates(header: Row, rows: Sequence[Row], taken: set[int]) -> _Candidates:
    candidates: _Candidates = {}
    for at, heading in enumerate(header.cells):
        if at not in taken and not heading.startswith("@") and (found := _role(header, rows, at)):
            role, rank, unit = found
            role = _BY_UNIT.get((role, unit.lower()), role)
            candidates.setdefault(role, []).append((rank, Column(at, unit, heading=heading)))
    return candidates


def _is_a_level(header: Row, cells: list[str]) -> bool:
    """Whether a column holds a battery level that should be applied.

    It must hold numbers, since SoC also means system on chip. And no other column may give the
    remaining energy, which already includes the level.
    """
    is_known = any(re.match("remaining|residual", _normalised(cell)) for cell in header.cells)
    return not is_known and any(re.match(r"[\d.,]", cell) for cell in cells)


def _count_tx_and_rx(candidates: _Candidates, stated: Columns) -> None:
    """Read `tx` and `rx` as packet counts if other columns name the link's ends or a node."""
    ids = (_normalised(column.heading) for _, column in candidates.get("id", ()))
    is_of_a_node = any(re.match("node|mote|sensor|device", heading) for heading in ids)
    for end, word in (("from", "tx"), ("to", "rx")):
        for each in candidates.get(end, [])[:]:
            has_other = len(candidates[end]) > 1 or end in stated or is_of_a_node
            if has_other and _normalised(each[1].heading) == word:
                candidates[end].remove(each)
                candidates.setdefault(f"{word}_count", []).append(each)
        if candidates.get(end) == []:
            del candidates[end]


def _duplicate_role_error(
    draft: Draft, columns: Columns, role: str, rivals: list[Column]
) -> Exception:
    word, headings = _WORD_FOR[role], [column.heading for column in rivals[:3]]
    doubt = f"{' and '.join(map(repr, headings))} could each be {word}"
    if len({heading.casefold() for heading in headings}) < len(headings):
        return draft.error("", f"{doubt}; give one of them another heading")
    rest = {key: column for key, column in columns.items() if key != role}
    rest |= {f"?{n}": column for n, column in enumerate(rivals[:3])}
    return ambiguity_error(
        draft, doubt, rest, [(repr(h), {f"?{n}": word}) for n, h in enumerate(headings)]
    )


def _columns_from_pairs(draft: Draft, header: Row, pairs: str | None) -> tuple[Columns, set[int]]:
    """Read `--columns id=Tag,x=East`. Return the columns and the indices that they take."""
    columns: Columns = {}
    taken = set()
    headings = [cell.casefold() for cell in header.cells]
    for pair in pairs.split(",") if pairs else ():
        word, equals, heading = (part.strip() for part in pair.partition("="))
        if not equals:
            forms = "either all names in order, or all pairs such as x=East"
            raise InputError(f"{draft.columns_option} is {forms}")
        if heading.casefold() not in headings:
            cause = f"{draft.columns_option} names the heading {heading!r}, which is not among "
            raise draft.error(header.place, cause + listing(header.cells))
        taken.add(at := headings.index(heading.casefold()))
        if word == "-":
            columns[f"-{at}"] = Column(at, heading=heading, word="-")
        else:
            bracketed = _BRACKETS.fullmatch(heading)
            _add_stated_column(draft, columns, word, at, bracketed[2] if bracketed else "", heading)
    return columns, taken


def _roles(stated: Columns, named: set[str], links_only: bool) -> list[str]:
    """The roles worth looking for: a link's, or a node's with one kind of position."""
    every = named | stated.keys()
    placed = {"x", "y"} <= every or {"lat", "lon"} <= every
    if links_only or "from" in stated or ({"from", "to"} <= every and not placed):
        given = [role for role in MEASURES if role in stated] or MEASURES
        usable = (role for role in given if role in every)
        if {"rx_count", "lost_count"} <= every and every.isdisjoint(("pdr", "tx_count")):
            return [role for role in _LINK_NAMES if role not in MEASURES or "_count" in role]
        best = next((r for r in usable if not r.endswith("_count") or "tx_count" in every), None)
        best = best or next((role for role in given if role in every), None)
        return [role for role in _LINK_NAMES if role not in MEASURES or role == best]
    flat = "x" in stated or ("lat" not in stated and not {"lat", "lon"} <= every)
    return [role for role in _NODE_NAMES if role not in (("lat", "lon") if flat else ("x", "y"))]


def _id_like(header: Row, rows: Sequence[Row], columns: Columns) -> Column | None:
    """Find an id column: one such as 'site_id', or else the first, whose cells all differ."""
    taken = {column.at for column in columns.values()}
    named = [at for at, cell in enumerate(header.cells) if _normalised(cell).endswith("id")]
    for at in (*named, 0):
        cells = {row.cell(at) for row in rows}
        if at in taken or len(cells) < len(rows) or "" in cells:
            continue
        if at in named or not any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in cells):
            return Column(at)
    return None


def _check_complete(
    draft: Draft, header: Row, rows: Sequence[Row], columns: Columns, links_only: bool
) -> None:
    """Raise unless the columns give a link's ends, a position, or an id without a position."""
    complete = {"from", "to"} <= columns.keys() or (
        not links_only and any(pair <= columns.keys() for pair in _PAIRS)
    )
    bare = "id" in columns and columns.keys().isdisjoint(_POSITION)
    if not complete and not (bare and not links_only):
        raise unknown_headings(draft, header, rows, links_only)


def _check_units(draft: Draft, header: Row, columns: Columns) -> None:
    for role, column in columns.items():
        if role in UNITS:
            try:
                convert(role, column.unit)
            except ValueError as error:
                doubt = f"in {column.heading!r}, {error}"
                if role in _POSITION or role in MEASURES:  # these columns cannot be skipped
                    raise draft.error(header.place, doubt) from None
                raise ambiguity_error(
                    draft, doubt, columns, [("a column to skip", {role: "-"})]
                ) from None


def _check_unused(draft: Draft, header: Row, rows: Sequence[Row], columns: Columns) -> None:
    """Note the ignored columns. Raise if one may be a better link measure than the one in use."""
    used = {column.at for role, column in columns.items() if role[0] != "-"}
    unused = {
        at: cell
        for at, cell in enumerate(header.cells)
        if cell[:1] not in ("", "@") and at not in used
    }
    measure = next((role for role in MEASURES if role in columns), "")
    is_signal = measure.endswith(("_db", "_dbm")) and not columns[measure].stated
    if "from" in columns and (is_signal or not measure):
        for at, heading in unused.items():
            is_better = _DELIVERY.search(_normalised(heading))
            if f"-{at}" not in columns and (is_better or not measure):
                cells = [row.cell(at) for row in rows]
                _refuse_if_quality(draft, columns, Column(at, heading=heading), cells, measure)
    draft.note_all(list(unused.values()), "ignored columns")


def _refuse_if_quality(
    draft: Draft, columns: Columns, column: Column, cells: list[str], signal: str
) -> None:
    """Raise if the ignored `column` looks like a measure of link quality, and list the choices."""
    has_unit = any(re.search(r"(%|dBm?)[)\]]?$", text) for text in (column.heading, *cells[:50]))
    is_count = all(cell.isdecimal() for cell in cells if cell)
    is_paired = is_count and (
        "tx_count" in columns or re.search("pack|pkt", column.heading.lower())
    )
    is_named = _QUALITY.search(_normalised(column.heading))
    if any(cells) and (is_named or has_unit or is_paired or looks_like_quality(cells)):
        bare = [re.sub(r"\s*(%|dBm?)$", "", cell) for cell in cells]
        measures = measures_like(bare)
        if is_count and "tx_count" in columns:
            measures[:0] = [("packets received", "received"), ("packets lost", "lost")]
        choices = [(what, {"?": word}) for what, word in measures]
        rest = "the signal alone" if signal else "links that are all perfect"
        choices.append((rest, {"?": "-"}))
        doubt = f"{column.heading!r} looks like a link's quality, but not one that we know"
        doubt += "; an index such as LQI must be turned into delivery ratios first"
        raise ambiguity_error(draft, doubt, columns | {"?": column}, choices)


def unknown_headings(draft: Draft, header: Row, rows: Sequence[Row], links_only: bool) -> Exception:
    """The error about a header that names no position or link."""
    lack = "no from and to" if links_only else "neither x and y, lat and lon, nor from and to"
    shown = listing([cell for cell in header.cells if cell and not cell.startswith("@")])
    ways = ways_to_read(draft, rows, header.cells, links_only)
    return draft.error(header.place, f"the headings {shown} name {lack}. {ways}")
