"""The one error that a neighbour's message may cause. Any other error is a bug in this package."""


class PeerError(Exception):
    """A message cannot be used. Drops are counted by this error's text, so keep peer data out."""


def require(condition: object, fault: str) -> None:
    """Refuse the message in hand unless `condition` is true."""
    if not condition:
        raise PeerError(fault)
