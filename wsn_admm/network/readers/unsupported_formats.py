"""What a file of some other tool is told."""

from wsn_admm.network.draft import Draft

_FORMATS = (
    "our own YAML or JSON, tables, link matrices, GeoJSON, KML, GPX, GraphML, NetJSON, K7, "
    "IoT-LAB, Cooja, TOSSIM and ns-2"
)


def foreign(draft: Draft, sign: str) -> Exception:
    """The error to raise. `sign` says how that shows."""
    return draft.error(
        "",
        f"it is no format of ours ({sign}). Those are {_FORMATS}. A CSV table would do, headed "
        "id,x,y in metres, or id,lat,lon, or from,to,pdr for links",
    )
