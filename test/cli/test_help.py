import re
from importlib import import_module

import pytest

from wsn_admm.cli.main import COMMANDS, main


def shown(capsys, *arguments):
    with pytest.raises(SystemExit) as exited:
        main(arguments)
    assert exited.value.code == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("command", COMMANDS)
def test_help_fits_a_screen_and_help_all_has_the_rest(capsys, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    short, whole = shown(capsys, command, "--help"), shown(capsys, command, "--help-all")
    usual, every = (
        set(re.findall(r"^  (?:-\w.*?, )?(--[\w-]+)", text, re.MULTILINE))
        for text in (short, whole)
    )
    assert len(short.splitlines()) <= 50
    listed = getattr(import_module(f"wsn_admm.cli.commands.{command}"), "USUAL_OPTIONS", every)
    assert usual == {*listed, "--help", "--help-all"} <= every
    if usual != every:
        assert f"--help-all shows {len(every - usual)} more." in short
