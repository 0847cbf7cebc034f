"""The fixture through which the pins run the `qsd` command."""

import json
import runpy
import shlex
import sys

import pytest


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Run `python -m qsd_sdp` in an empty folder, require an exit status, and return stdout.

    If the command has `--json`, the output is returned as the object that it spells.
    """
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        words = shlex.split(line)
        monkeypatch.setattr(sys, "argv", ["qsd", *words])
        try:
            runpy.run_module("qsd_sdp", run_name="__main__")
            code = 0
        except SystemExit as stop:
            code = stop.code or 0
        printed = capsys.readouterr()
        assert code == status, printed.err
        return json.loads(printed.out) if "--json" in words else printed.out

    return command
