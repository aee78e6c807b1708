"""What names the messages for a moving sink. The layers of `protocol.mobile` do the work."""

from wsn_admm.protocol.methods.admm import Admm
from wsn_admm.protocol.methods.overhearing import OverhearingAdmm


class Touring(Admm):
    """Without overhearing."""

    edge_type = "MobileEdge"
    variables = (*Admm.variables, "layer")
    has_sleepers = True


class OverhearingTouring(OverhearingAdmm):
    """With it."""

    edge_type = "MobileAirEdge"
    variables = (*OverhearingAdmm.variables, "layer")
    has_sleepers = True
