"""Read a network from any supported file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wsn_admm.base.declare import check_known, suggestion
from wsn_admm.base.errors import InputError
from wsn_admm.network.building.assembly import assemble
from wsn_admm.network.draft import Draft, Entry
from wsn_admm.network.model import Network
from wsn_admm.network.options import NetworkOptions, grid_of
from wsn_admm.network.readers.detect import read_draft
from wsn_admm.resources import share_path

_EXAMPLE = "example:"


def load(path: str | os.PathLike[str], **options: Any) -> Network:
    """Read a file, or a shipped example such as 'example:demo'.

    `options` are the fields of NetworkOptions. Raises InputError if the network cannot be used.
    """
    return load_with(path, network_options(options))


def load_with(path: str | os.PathLike[str], options: NetworkOptions) -> Network:
    """Read a file with options that are already parsed."""
    name = os.fspath(path)
    draft = read_draft(locate(name), name, options)
    if options.links:
        measured = read_draft(locate(options.links), options.links, options, links_only=True)
        _take_links(draft, measured, {options.sink or draft.sink, *options.gateway})
    take_stops(draft, options)
    return assemble(draft, options)


def network_options(values: Mapping[str, Any]) -> NetworkOptions:
    """Build the options from keyword arguments, naming any that is unknown."""
    check_known("unknown network option", values, NetworkOptions.names())
    return NetworkOptions(**values)


def examples() -> dict[str, Path]:
    """The shipped networks, by the name that follows 'example:'."""
    return {path.stem: path for path in sorted(share_path("config").glob("*.yaml"))}


def locate(name: str) -> Path:
    """Return the file that `name` stands for."""
    if not name:
        raise InputError("the name of the network file is empty")
    if not name.startswith(_EXAMPLE) or os.path.lexists(name):
        # A launch argument such as network:=~/site.csv reaches here with its tilde.
        return Path(name if os.path.lexists(name) else os.path.expanduser(name))  # noqa: PTH111
    shipped, wanted = examples(), name.removeprefix(_EXAMPLE).removesuffix(".yaml")
    if wanted not in shipped:
        raise InputError(f"there is no example {wanted!r}; the examples are {', '.join(shipped)}")
    return shipped[wanted]


def take_stops(draft: Draft, options: NetworkOptions) -> None:
    """Replace the stops of `draft` with those of the file that `--stops` names, if it names one."""
    if not options.stops or grid_of(options.stops):
        return
    reading = NetworkOptions(
        encoding=options.encoding, decimal=options.decimal, range=options.range
    )
    if not locate(options.stops).exists():
        raise InputError(f"--stops {options.stops}: it is neither a file nor a grid such as 3x2")
    try:
        places = read_draft(locate(options.stops), options.stops, reading)
    except InputError as error:
        # Remove any advice to give --columns, which applies only to the network's own file.
        cause, has_advice, _ = re.split(r"(\. (?:For |--columns)|$)", str(error), maxsplit=1)
        advice = "; head the stops' columns id,x,y or id,lat,lon" if has_advice else ""
        raise InputError(cause + advice) from None
    draft.stops = places.stops or [entry for entry in places.nodes.values() if entry.position]
    draft.stops_left_out = []
    if not draft.stops:
        raise places.error("", "--stops needs a file of positions, and this one has none")
    if places.geographic != draft.geographic:
        kinds = ("degrees", "metres")[:: 1 if places.geographic else -1]
        raise places.error("", "the stops are in {}, and the network is in {}".format(*kinds))
    draft.notes += [f"for the stops, {note}" for note in places.notes]
    unplaced = [name for name, entry in places.nodes.items() if not entry.position]
    draft.note_all(unplaced, "left out stops without a position")
    if not any(entry.position and entry.position[2] for entry in draft.stops):
        for entry in draft.stops:
            entry.lacks_height = any(e.position and e.position[2] for e in draft.nodes.values())


def _take_links(draft: Draft, measured: Draft, exits: set[str | None]) -> None:
    """Replace the links of `draft` with those of `measured`, the file that `--links` names.

    Every end of a link must be a node of `draft`, except that `exits` are added if missing.
    """
    if measured.readings is None:
        raise measured.error("", "--links needs a file that lists links, and this one lists none")
    if draft.readings is not None:
        draft.notes.append(f"the links of {measured.name} replace those of {draft.name}")
    draft.notes += measured.notes
    draft.readings = []
    for reading in measured.readings:
        ends = [draft.resolve_id(name) for name in reading[:2]]
        for end in ends:
            if end not in draft.nodes and end not in draft.left_out and end in exits:
                draft.add(Entry(end, reading.place))
                draft.notes.append(f"{end} is only in {measured.name}, so it has no position")
            elif end not in draft.nodes and end not in draft.left_out:
                near = suggestion(end, list(draft.nodes)[:5000])
                raise measured.error(reading.place, f"{end!r} is not a node of {draft.name}{near}")
        if all(end in draft.nodes for end in ends):
            draft.readings.append(reading._replace(source=ends[0], target=ends[1]))
