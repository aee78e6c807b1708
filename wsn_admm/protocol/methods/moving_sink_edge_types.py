"""The message types for a moving sink. The layers of `protocol.mobile` do the planning."""

from wsn_admm.protocol.methods.admm import Admm
from wsn_admm.protocol.methods.overhearing import OverhearingAdmm


class Touring(Admm):
    """Names the edge message of a tour without overhearing."""

    edge_type = "MobileEdge"
    variables = (*Admm.variables, "layer")
    has_sleepers = True


class OverhearingTouring(OverhearingAdmm):
    """Names the edge message of a tour with overhearing."""

    edge_type = "MobileAirEdge"
    variables = (*OverhearingAdmm.variables, "layer")
    has_sleepers = True
