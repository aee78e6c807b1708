import re
from pathlib import Path

import pytest

from wsn_admm.network.writing import to_yaml

DOCS = Path(__file__).resolve().parents[3] / "docs"
EXAMPLES = [
    pytest.param(text, id=f"{page}-{kind}")
    for page in ("networks", "formats")
    for kind, text in re.findall(
        r"```(\w+)\n(.*?)```", (DOCS / f"{page}.md").read_text("utf-8"), re.DOTALL
    )
    if kind != "python"
]


@pytest.mark.parametrize("text", EXAMPLES)
def test_an_example_in_the_manual_loads_and_converts(read, text):
    sink = None if "sink:" in text else "gw" if "gw" in text else "1"
    network = read(text, sink=sink, range=40)
    assert read(to_yaml(network)).views() == network.views()
