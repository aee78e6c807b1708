import argparse

import pytest

from wsn_admm.base.errors import InputError
from wsn_admm.cli.commands import convert, generate
from wsn_admm.network import generators
from wsn_admm.network.loading import load


def run(command, *words):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    return command.main(parser.parse_args([str(word) for word in words]))


def test_generate_prints_yaml_alone_and_its_notes_apart(read, capsys):
    assert run(generate, "disk", "--sensors", 9, "--seed", 4, "--gateway", 2, "--gateway", 5) == 0
    printed = capsys.readouterr()
    assert read(printed.out) == generators.generate("disk", 9, 4, gateway=["2", "5"])
    assert "note: assumed" in printed.err


def test_convert_writes_the_options_into_the_file_and_spares_the_original(tmp_path):
    table, output = tmp_path / "site.txt", tmp_path / "site.yaml"
    table.write_text("1 0 0\n2 3 4\n3 90 0\n")
    options = ["--sink", 1, "--range", 5, "--energy", 7, "--drop-unreachable"]
    assert run(convert, table, "-o", output, *options) == 0
    assert load(output) == load(table, sink=1, range=5, energy=7, drop_unreachable=True)
    with pytest.raises(InputError, match="being read"):
        run(convert, table, "-o", table, *options)
