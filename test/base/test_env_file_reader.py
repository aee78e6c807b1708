"""A file of variables, against a real shell."""

import random
import subprocess

import pytest

from wsn_admm import InputError
from wsn_admm.base.env_file_reader import read_variables

INHERITED = {"HOME": "/home/x", "GIVEN": "a b", "EMPTY": ""}
PIECES = [
    "true",
    "'a \"b\" $c'",
    '"x $GIVEN \\" \\$ \\n"',
    "${GIVEN}",
    "$HOME/",
    "\\ ",
    "a#b",
    "''",
    '"$"',
    "${EMPTY:-d}",
    "${NONE-e}",
    "=",
    "\\\n",
    "é",
    '"a\nb"',
]
FORMS = [
    "{}",
    "export {}",
    "  {} # note",
    "declare -x {}",
    "{}; export A",
    "export {} C=$A",
    "{} C=$A",
]


def test_it_reads_what_bash_reads(tmp_path):
    chance, path = random.Random(1), tmp_path / "dds.env"
    for _ in range(150):
        values = ("".join(chance.choices(PIECES, k=chance.randint(0, 3))) for _ in range(2))
        lines = [chance.choice(FORMS).format(f"{n}={v}") for n, v in zip("AB", values, strict=True)]
        path.write_text("\n".join(["A=first C=~/k", "", "# B=no", *lines]), encoding="utf-8")
        script = f'. {path}; printf "%s\\0" "$A" "$B" "$C"'
        real = subprocess.check_output(["/bin/bash", "-c", script], env=INHERITED).decode()
        assert read_variables(path, INHERITED) == dict(
            zip("ABC", real.split("\0"), strict=False)
        ), lines


def test_a_windows_editor_s_file_and_an_unset_are_understood(tmp_path):
    (tmp_path / "f").write_bytes(b"\xef\xbb\xbfset -a\r\nA=true\r\nunset B\r\n")
    assert read_variables(tmp_path / "f", {}) == {"A": "true", "B": None}


@pytest.mark.parametrize(
    "line",
    [
        "A = true",
        "A= true",
        "A='x",
        "A=$(id)",
        'A="`id`"',
        "A=$UNSET",
        ". other",
        "A: true",
        "A=1 && B=2",
        "A=${B#x}",
        "A=$'x'",
    ],
)
def test_what_it_cannot_follow_is_refused_with_its_line(tmp_path, line):
    (tmp_path / "f").write_text(f"# fine\nB=1\n{line}\n")
    with pytest.raises(InputError, match="line 3"):
        read_variables(tmp_path / "f", {})
