"""Keeps ids as they were typed, on their way through ROS's own reader of parameters.

That reader takes `007` and `123E5` for numbers, and refuses a list that holds both kinds. A launch
file cannot quote its way round this, since launch_ros writes the YAML itself.
"""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import yaml

_TEXTS = ("id", "ids", "neighbours")


@contextmanager
def with_ids_quoted(arguments: Sequence[str]) -> Iterator[list[str]]:
    """Yield the command line with node ids quoted, in temporary copies of any parameter files.

    Malformed arguments are left as they are, for ROS to report.
    """
    quoted = list(arguments)
    with tempfile.TemporaryDirectory(prefix="wsn_admm_") as folder:
        for at, option in enumerate(arguments[:-1], 1):
            with suppress(OSError, RecursionError, UnicodeError, yaml.YAMLError):
                name, mark, value = arguments[at].partition(":=")
                if option in ("-p", "--param") and name.rpartition(":")[2] in _TEXTS:
                    if (tree := yaml.compose(value)) and _quote(tree):
                        text = yaml.serialize(tree, width=2**30, allow_unicode=True)
                        quoted[at] = name + mark + text.strip()
                elif option == "--params-file":
                    tree = yaml.compose(Path(arguments[at]).read_text(encoding="utf-8"))
                    if _quote_within(tree):
                        copy = Path(folder, f"{at}.yaml")
                        copy.write_text(yaml.serialize(tree, allow_unicode=True), encoding="utf-8")
                        quoted[at] = str(copy)
        yield quoted


def _quote_within(node: yaml.Node | None) -> int:
    if not isinstance(node, yaml.MappingNode):
        return 0
    return sum(
        _quote(value, keeps_null=True) if key.value in _TEXTS else _quote_within(value)
        for key, value in node.value
    )


def _quote(node: yaml.Node, *, keeps_null: bool = False) -> int:
    """Quote a plain scalar, or those in a list, in place. Return how many were quoted."""
    if isinstance(node, yaml.SequenceNode):
        return sum(map(_quote, node.value))
    if not isinstance(node, yaml.ScalarNode) or node.style or (keeps_null and node.value == "null"):
        return 0
    node.style, node.tag = '"', "tag:yaml.org,2002:str"
    return 1
