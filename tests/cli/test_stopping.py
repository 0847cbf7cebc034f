"""Ctrl-C, SIGTERM and SIGKILL during `qsd sweep` and `qsd bench`.

Each command runs in a session of its own, so a signal reaches only processes that the test started.
"""

import csv
import json
import math
import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from qsd_sdp.bench import records
from qsd_sdp.cli import signals, sweeping
from tests.cases import ROOT

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="these are the signals of POSIX"),
]

PATIENCE = 300  # Seconds after which a test that hangs fails.

# This is `qsd`, except that no point with more than one photon ever ends. Each process that is
# stuck leaves a file with its id. A worker imports the script too, and so behaves alike.
STUCK_QSD = """
import os, pathlib, signal, time
from qsd_sdp import cli
from qsd_sdp.cli.sweep_points import TaskBuilder

build, built = TaskBuilder.build, []

def stuck(builder, setting):
    built.append(setting)
    checks_the_ends = __name__ == "__main__" and len(built) <= 2
    if setting["photons"] > 1 and not checks_the_ends:
        pathlib.Path(f"{os.getpid()}.stuck").touch()
        time.sleep(3600)
    return build(builder, setting)

TaskBuilder.build = stuck
if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    cli.main()
"""
# An SDPA program that answers its first problem, and is stuck on any larger one.
STUCK_PROGRAM = """
size=$(wc -c < "$1")
[ -f size ] || echo $size > size
[ $size = $(cat size) ] && echo objective 0.5 && exit
sleep 3600 &
touch $!.stuck
wait
"""


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def ctrl_c(command):
    os.killpg(command.pid, signal.SIGINT)  # A terminal signals the whole group.


def as_timeout_does(command):
    command.terminate()
    os.killpg(command.pid, signal.SIGTERM)


terminate, kill = subprocess.Popen.terminate, subprocess.Popen.kill


@pytest.fixture
def stopped(tmp_path):
    """Run `qsd` until enough processes are stuck, stop it, and wait for them all to end."""
    (tmp_path / "qsd.py").write_text(STUCK_QSD, encoding="utf-8")
    (tmp_path / "program.sh").write_text(STUCK_PROGRAM, encoding="utf-8")
    (tmp_path / "temporary").mkdir()
    started = []

    def run(line, stop, *, stuck):
        command = subprocess.Popen(
            [sys.executable, "qsd.py", *shlex.split(line)],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(tmp_path / "temporary")},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            start_new_session=True,
        )
        started.append(psutil.Process(command.pid))
        wait_until(lambda: len(list(tmp_path.glob("*.stuck"))) == stuck or has_ended(started[0]))
        assert command.poll() is None, command.communicate()
        started.extend(started[0].children(recursive=True))
        stop(command)
        printed = command.communicate(timeout=PATIENCE)
        wait_until(lambda: all(map(has_ended, started)))
        return subprocess.CompletedProcess(line, command.returncode, *printed)

    yield run
    for process in started:
        with suppress(psutil.NoSuchProcess):
            process.kill()


SWEEP = "sweep phase-shift-keying:m=2 --vary photons=0:299 --points 300 -o curve.csv"
BENCH = "bench --smoke --only auto --sdpa 'sh program.sh' --seconds 3600 --out results"


@pytest.mark.parametrize(
    ("stop", "workers"),
    [(ctrl_c, 1), (ctrl_c, 2), (terminate, 1), (terminate, 2), (as_timeout_does, 2)],
)
def test_a_stopped_sweep_keeps_its_finished_points(stopped, tmp_path, stop, workers):
    done = stopped(f"{SWEEP} --workers {workers}", stop, stuck=workers)
    assert done.returncode == 1
    assert done.stderr.splitlines() == [
        "wrote curve.csv",
        "error: interrupted after 2 of 300 points",
    ]
    assert "unfinished at photons = 2 and 297 more" in done.stdout
    assert "0.9953999" in done.stdout
    rows = list(csv.DictReader((tmp_path / "curve.csv").read_text(encoding="utf-8").splitlines()))
    assert [row["status"] for row in rows] == ["ok"] * 2 + ["unfinished"] * 298
    assert float(rows[1]["p_guess"]) == pytest.approx((1 + math.sqrt(1 - math.exp(-4))) / 2)


def test_workers_do_not_outlive_a_killed_sweep(stopped):
    assert stopped(f"{SWEEP} --workers 2", kill, stuck=2).returncode == -signal.SIGKILL


@pytest.mark.parametrize("stop", [ctrl_c, terminate, kill])
def test_a_stopped_benchmark_ends_its_programs_and_keeps_its_rows(stopped, tmp_path, stop):
    done = stopped(BENCH, stop, stuck=1)
    rows = records.read(tmp_path / "results" / "rows.jsonl")
    assert [row["status"] for row in rows] == ["answered"] * 3
    assert "Traceback" not in done.stderr
    if stop is not kill:
        assert (done.returncode, done.stderr) == (1, "interrupted; the same command resumes\n")
        assert not list((tmp_path / "temporary").iterdir())


@pytest.mark.parametrize("task", [[], ["--task", "minimax"]])
def test_a_sweep_without_a_finished_point_is_still_written(qsd, monkeypatch, tmp_path, task):
    monkeypatch.setattr(sweeping, "point_at", lambda *_: signal.raise_signal(signal.SIGTERM))
    picture = tmp_path / "curve.svg"
    result = qsd("sweep", "qam", "--vary", "photons=1,2", *task, "--json", "-o", picture)
    fields = json.loads(result.stdout)
    assert (result.exit_code, fields["ok"]) == (1, False)
    assert [point["status"] for point in fields["points"]] == ["unfinished"] * 2
    assert "no verified answer" in picture.read_text(encoding="utf-8")
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_a_second_signal_counts_only_after_a_while(monkeypatch):
    seconds = [0]
    monkeypatch.setattr(signals.Clock, "elapsed", lambda _: seconds[0])
    with signals.sigterm_as_interrupt():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)
        seconds[0] = 60
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)
