"""The error for a file in a format that no reader supports."""

from wsn_admm.network.draft import Draft

_FORMATS = (
    "our own YAML or JSON, tables, link matrices, GeoJSON, KML, GPX, GraphML, NetJSON, K7, "
    "IoT-LAB, Cooja, TOSSIM and ns-2"
)


def unsupported_format(draft: Draft, sign: str) -> Exception:
    """Return the error to raise. `sign` says what shows that the format is not supported."""
    return draft.error(
        "",
        f"it is no format of ours ({sign}). Those are {_FORMATS}. A CSV table would do, headed "
        "id,x,y in metres, or id,lat,lon, or from,to,pdr for links",
    )
