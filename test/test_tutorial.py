"""The commands of docs/tutorial.md, run in one shell, print what the page shows."""

import os
import re
import sys
from pathlib import Path

import pytest
from real_ros import WSN_ADMM, Program, new_namespace

TUTORIAL = Path(__file__).resolve().parents[1] / "docs" / "tutorial.md"
STEP = re.compile(r"```sh\n(.*?)```\n(?:\n```text\n(.*?)```\n)?", re.DOTALL)
"""A block of commands, and the block of output that follows it, if they print anything."""
PROGRESS = re.compile(r"^(starting: |iteration )\d.*\n", re.MULTILINE)
"""A run prints these lines only if it takes long, as it does on a busy machine."""
END_OF_STEP = "--- end of step ---"


def is_shown_as(printed, shown):
    """Whether the two agree line by line, where a shown `...` stands for one or more lines."""
    lines = ["(?:.*\n)+" if line == "...\n" else re.escape(line) for line in shown.splitlines(True)]
    return re.fullmatch("".join(lines), printed) is not None


@pytest.mark.slow
@pytest.mark.needs("rclpy", "rosbags")
def test_the_tutorial_s_commands_print_what_it_shows(tmp_path):
    page = TUTORIAL.read_text("utf-8")
    steps = STEP.findall(page.replace("/tutorial", new_namespace()))
    assert sum(bool(shown) for _, shown in steps) == page.count("```text") > 0

    script = "exec 2>&1\n" + "".join(f"{commands}echo '{END_OF_STEP}'\n" for commands, _ in steps)
    folders = (Path(sys.executable).parent, Path(WSN_ADMM).parent, os.environ["PATH"])
    environment = os.environ | {
        "PATH": os.pathsep.join(map(str, folders)),
        "PYTHONUNBUFFERED": "1",  # keeps standard output and error in the order of a terminal
    }
    with Program(tmp_path, "bash", "-e", "-c", script, cwd=tmp_path, env=environment) as shell:
        outputs = PROGRESS.sub("", shell.finish().out).split(f"{END_OF_STEP}\n")[:-1]

    for (commands, shown), printed in zip(steps, outputs, strict=True):
        assert is_shown_as(printed, shown), f"{commands}\nprinted:\n{printed}\nshown:\n{shown}"
    (quoted,) = re.findall(r"^> (.*)", page, re.MULTILINE)
    assert quoted in " ".join((tmp_path / "report.html").read_text("utf-8").split())
    assert (tmp_path / "routes.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "site" / "laptop" / "state" / "node_c.json").exists()
