"""Cooja simulations (.csc): motes, and the links that the radio medium gives them.

The loss models follow UDGM.java, UDGMConstantLoss.java, LogisticLoss.java and
DirectedGraphMedium.java in Cooja's source, with every radio at full power and no interference.
"""

import math

import numpy as np
from scipy.special import expit

from wsn_admm.network.draft import Draft, Entry, Reading
from wsn_admm.network.model import Position
from wsn_admm.network.readers.syntax.xml_tree import Element

_DEFAULT_RANGE_M = 50.0


def read(draft: Draft, root: Element, *, use_medium: bool, has_range: bool) -> None:
    """Fill in `draft`. Without `use_medium`, the links come from elsewhere."""
    simulation = root.first("simulation")
    if simulation is None:
        raise draft.error(root.place, "there is no <simulation>")
    # Older files define motes under <simulation>, newer ones under <motetype>. A <mote> inside
    # a plugin only refers to one of those.
    for holder in (simulation, *simulation.all("motetype")):
        for mote in holder.all("mote"):
            draft.add(_mote(draft, mote))
    medium = simulation.first("radiomedium")
    kind = medium.text.rpartition(".")[2] if medium else "missing"
    if not use_medium:
        return
    if medium and kind in ("UDGM", "UDGMConstantLoss"):
        _unit_disk(draft, medium, constant=kind == "UDGMConstantLoss")
    elif medium and kind == "DirectedGraphMedium":
        _edges(draft, medium)
    elif medium and kind == "LogisticLoss" and medium.first("transmitting_range"):
        _logistic(draft, medium)
    elif has_range:
        draft.notes.append(f"the radio medium ({kind}) is not modelled: links in range are perfect")
    else:
        raise draft.error(
            medium.place if medium else simulation.place,
            f"the file does not say what its radio medium ({kind}) delivers. Give measured links "
            "with --links FILE, or take links to be perfect within --range M",
        )


def _mote(draft: Draft, mote: Element) -> Entry:
    name, position = None, None
    for interface in mote.all("interface_config"):
        if interface.text.endswith("Position"):
            position = _position(draft, interface)
        elif interface.text.upper().endswith("ID") and (number := interface.first("id")):
            name = number.text
    if name is None:
        raise draft.error(mote.place, "the mote has no <id>")
    return Entry(name, mote.place, position)


def _position(draft: Draft, interface: Element) -> Position:
    pos = interface.first("pos")
    given = pos.attributes if pos else {child.tag: child.text for child in interface.children}
    place = (pos or interface).place
    x, y = (draft.quantity(place, axis, given.get(axis, "")) for axis in "xy")
    return (x, y, draft.quantity(place, "z", given.get("z", "0")))


def _ratio(draft: Draft, parent: Element, *tags: str) -> float:
    element = next((found for tag in tags if (found := parent.first(tag))), None)
    return draft.quantity(element.place, "pdr", element.text) if element else 1.0


def _unit_disk(draft: Draft, medium: Element, *, constant: bool) -> None:
    if reach := medium.first("transmitting_range"):
        draft.radio["range_m"] = draft.quantity(reach.place, "range_m", reach.text)
    else:
        draft.radio["range_m"] = _DEFAULT_RANGE_M
        draft.notes.append(f"no transmitting_range is given: Cooja's is {_DEFAULT_RANGE_M:g} m")
    sent = _ratio(draft, medium, "success_ratio_tx", "success_ratio")
    received = _ratio(draft, medium, "success_ratio_rx")
    if constant:
        draft.pdr_in_range = lambda reach: sent * received
    else:
        draft.pdr_in_range = lambda reach: sent * (1 - reach**2 * (1 - received))
    if sent * received < 1:
        draft.notes.append(
            f"Cooja's loss model gives delivery ratios from {draft.pdr_in_range(0):g} nearby "
            f"to {draft.pdr_in_range(1):g} at the range"
        )


def _logistic(draft: Draft, medium: Element) -> None:
    """Log-distance path loss, down to the sensitivity at the range, averaged over the noise."""

    def given(tag: str, default: float) -> float:
        element = medium.first(tag)
        return draft.quantity(element.place, "rssi_dbm", element.text) if element else default

    reach = medium.first("transmitting_range")
    assert reach
    draft.radio["range_m"] = draft.quantity(reach.place, "range_m", reach.text)
    margin_db = given("rx_sensitivity", -100) - given("rssi_inflection_point", -92)
    exponent, sent = given("path_loss_exponent", 3), _ratio(draft, medium, "success_ratio_tx")
    steps = np.linspace(-6, 6, 241)
    noise_db, weights = given("awgn_sigma", 3) * steps, np.exp(-(steps**2) / 2)

    def pdr(share: float) -> float:
        above_db = margin_db - 10 * exponent * math.log10(max(share, 1e-9))
        return min(sent * float(np.average(expit(above_db + noise_db), weights=weights)), 1.0)

    draft.pdr_in_range = pdr
    draft.notes.append(
        f"Cooja's LogisticLoss gives delivery ratios of {pdr(0.5):.2g} at half the range and "
        f"{pdr(1):.2g} at the range"
    )


def _edges(draft: Draft, medium: Element) -> None:
    draft.readings = []
    for edge in medium.all("edge"):
        source, destination = edge.first("source") or edge.first("src"), edge.first("dest")
        if source is None or destination is None:
            raise draft.error(edge.place, "an edge needs a <source> and a <dest>")
        if radio := destination.first("radio"):
            ends, pdr = [source.text, radio.text], _ratio(draft, destination, "ratio")
        else:  # the oldest files name motes, as in 'Sky 3'
            ends = [end.text.rpartition(" ")[2] for end in (source, destination)]
            pdr = _ratio(draft, edge, "ratio")
        for name in ends:
            if name not in draft.nodes:
                raise draft.error(edge.place, f"the edge names {name!r}, which is no mote's id")
        draft.add_reading(Reading(ends[0], ends[1], edge.place, pdr))
    for entry in draft.nodes.values():
        entry.position = None
    draft.notes.append("left out the motes' positions, which a directed graph medium ignores")
