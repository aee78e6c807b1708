"""Find the files that ship beside the code: `config/`, `launch/` and `msg/`.

In a checkout they sit next to the Python package. Both pip and colcon put them in
`<prefix>/share/wsn_admm`. The search starts from this file rather than from the ament index, so
it needs no ROS and never mixes the code of one install with the data of another.
"""

import functools
import sysconfig
from collections.abc import Iterator
from pathlib import Path


def share_path(*parts: str) -> Path:
    """Return where a shipped file or folder belongs, as in `share_path("config", "demo.yaml")`.

    The path itself need not exist.
    """
    return _share_folder().joinpath(*parts)


@functools.cache
def _share_folder() -> Path:
    for folder in _candidates():
        if (folder / "package.xml").is_file():
            return folder
    raise FileNotFoundError(
        f"the folder share/wsn_admm that belongs to {Path(__file__).parent} is missing: "
        "install the package again"
    )


def _candidates() -> Iterator[Path]:
    # Symbolic links are resolved late: under --symlink-install they lead out of the prefix.
    package = Path(__file__).absolute().parent
    yield package.parent
    for prefix in package.parents:
        yield prefix / "share" / "wsn_admm"
    yield Path(__file__).resolve().parent.parent
    yield Path(sysconfig.get_path("data"), "share", "wsn_admm")
