import itertools
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import warnings

import numpy as np
import pytest

from qsd_sdp import Notice, ensembles, solve
from qsd_sdp.backends import BACKENDS, native
from qsd_sdp.core.program import Kind
from tests.cases import CASES, ODD_LABEL, ROOT, THREE_AXES, score

EXAMPLE = ROOT / "examples" / "three-axes.json"


def test_solve_shows_value_outcomes_and_roles(qsd):
    result = qsd("solve", ROOT / "examples" / "unequal.csv")
    assert result.exit_code == 0
    assert re.search(r"outcomes used +3 of 4", result.stdout)
    assert re.search(r"D +0.12 +unguessable", result.stdout)


def test_solve_json_holds_the_result(qsd):
    fields = json.loads(qsd("solve", EXAMPLE, "--json", "-b", "analytic").stdout)
    assert fields["lower"] <= THREE_AXES <= fields["upper"]
    assert (fields["backend"], fields["case"], fields["support"]) == ("analytic", 3, [0, 1, 2])
    assert fields["min_entropy"] == pytest.approx(-np.log2(THREE_AXES))
    assert score(
        CASES["three-axes"].ensemble, np.array(fields["povm"], dtype=complex)
    ) == pytest.approx(THREE_AXES)
    assert fields["roles"] == ["guessable"] * 3
    assert fields["verification"]["ok"]


def test_check(qsd):
    assert "PASS: 7 verified answers agree" in qsd("check", "trine").stdout
    result = qsd("check", "equiangular:m=4,overlap=1/3", "-b", "native", "-b", "socp", "--json")
    fields = json.loads(result.stdout)
    assert (result.exit_code, fields["ok"], list(fields["solutions"])) == (1, False, ["native"])
    assert set(fields["skipped"]) == {"socp/CLARABEL", "socp/SCS"}


def test_help_lists_every_back_end(qsd):
    assert all(f"{name}:" in qsd("solve", "--help").stdout for name in BACKENDS)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "missing.json"], "'missing.json' is neither a file nor a family"),
        (["solve", "."], "directory"),
        (["solve", "trine:m=3"], "no parameter 'm'"),
        (["solve", "equatorial:m=x"], "whole number"),
        (["solve", "equatorial:m=3,m=4"], "twice"),
        (["solve", "double-trine", "-b", "analytic"], "qubits only"),
        (["solve", "trine", "-o", "nowhere/out.json"], "folder does not exist"),
        (["solve", "trine", "-o", "out.txt"], "must end in .json or .npz or .mat"),
        (["solve", EXAMPLE, "-o", EXAMPLE], "this is the input file"),
        (["verify", "trine"], "nothing to verify"),
        (["verify", "trine", "--povm", "missing.json"], "missing.json: No such file"),
        (["verify", "trine", "--povm", EXAMPLE], "expected one 'povm'"),
        (["prove", "trine", "--claim", "9**9**9"], "exponent"),
        (["plot", "double-trine", "--kind", "bloch", "-o", "x.png"], "needs qubits"),
        (["plot", "mirror-symmetric", "--kind", "map", "-o", "x.png"], "--vary twice"),
        (["export", "random-pure:dim=2000", "-o", "x.dat-s"], "up to 5,000,000"),
    ],
)
def test_a_mistake_gives_one_line_and_status_2(qsd, words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = qsd(*words)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def test_no_answer_gives_status_1_and_the_interval(qsd):
    result = qsd("solve", "random-mixed:m=6,dim=5", "--time-limit", "1e-9", "--json")
    fields = json.loads(result.stdout)
    assert (result.exit_code, fields["ok"]) == (1, False)
    assert fields["lower"] <= solve(ensembles.random_mixed(6, 5)).p_guess <= fields["upper"] < 1


def test_progress_and_ctrl_c_print_the_interval(qsd, monkeypatch):
    def propose_then_press_ctrl_c(rewards, request):
        yield from itertools.islice(native.propose(rewards, request), 5)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setitem(
        vars(BACKENDS["native"].methods[Kind.COMPACT]), "propose", propose_then_press_ctrl_c
    )
    monkeypatch.setattr("qsd_sdp.cli.terminal._PROGRESS_INTERVAL", 0.0)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = qsd("solve", "random-mixed:m=5,dim=8")
    finally:
        signal.signal(signal.SIGINT, before)
    assert "verified gap" in result.stderr
    interval = re.search(r"interrupted. P_guess lies in \[(.*), (.*)\]", result.stderr)
    lower, upper = map(float, interval.groups())
    assert result.exit_code == 1
    assert 0.2 < lower < upper < 1


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["json", "npz", "mat"])
@pytest.mark.parametrize("source", [EXAMPLE, "random-mixed:m=3,dim=3", "random-pure:m=1"])
def test_verify_reads_back_what_solve_wrote(qsd, tmp_path, suffix, source):
    path = tmp_path / f"result.{suffix}"
    assert qsd("solve", source, "-o", path).exit_code == 0
    for options in (["--povm", path], ["--sigma", path], ["--povm", path, "--sigma", path]):
        assert qsd("verify", source, *options).exit_code == 0


def test_verify_says_what_is_lost_and_where(qsd, tmp_path):
    np.save(path := tmp_path / "povm.npy", [np.zeros((2, 2)), np.zeros((2, 2)), np.eye(2)])
    result = qsd("verify", EXAMPLE, "--povm", path)
    assert result.exit_code == 1
    assert "It loses 0.272, of which 0.272 at state +i" in " ".join(result.stdout.split())
    np.save(path, solve(CASES["three-axes"].ensemble).povm.conj())
    fields = json.loads(qsd("verify", EXAMPLE, "--povm", path, "--json").stdout)
    assert (fields["score"], fields["loss"]) == pytest.approx(
        (0.424055, THREE_AXES - 0.424055), abs=1e-6
    )
    np.save(path, np.full((3, 2, 2), np.nan))
    assert (
        json.loads(qsd("verify", EXAMPLE, "--povm", path, "--json").stdout)["checks"][0]["residual"]
        is None
    )


@pytest.mark.parametrize("command", ["solve", "explain", "prove"])
def test_labels_are_printed_as_typed(qsd, write, command):
    states = [{"label": ODD_LABEL, "ket": [1, 0]}, {"label": ":smile:\x1b[2J", "bloch": [1, 0, 0]}]
    printed = qsd(command, write("e.json", json.dumps({"states": states}))).stdout
    assert ODD_LABEL in printed
    assert r":smile:\x1b[2J" in printed
    assert "\x1b" not in printed


@pytest.mark.skipif(not shutil.which("csdp"), reason="needs CSDP (Debian's coinor-csdp)")
@pytest.mark.parametrize(
    "name",
    [
        "three-axes",
        "trine",
        "imaginary-pair",
        "tetrahedron-unequal",
        "psk-4",
        "double-trine",
        "one-dimension",
    ],
)
def test_csdp_solves_the_export_to_p_guess(qsd, tmp_path, name):
    CASES[name].ensemble.save(tmp_path / "e.json")
    assert qsd("export", tmp_path / "e.json", "-o", tmp_path / "e.dat-s").exit_code == 0
    output = subprocess.run(
        ["csdp", "e.dat-s"], cwd=tmp_path, capture_output=True, encoding="utf-8", check=True
    ).stdout
    values = [float(value) for value in re.findall(r"objective value: (\S+)", output)]
    assert values == pytest.approx([CASES[name].p_guess] * 2, rel=1e-6)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("words", ["solve trine", "solve trine --json", "--help", "--version"])
def test_a_full_disk_gives_one_line(words):
    with open("/dev/full", "wb") as full:
        command = [sys.executable, "-m", "qsd_sdp", *words.split()]
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, encoding="utf-8")
    assert result.stderr == "error: cannot write the output: No space left on device\n"
    assert result.returncode == 2


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ("solve states/Three-axis.json", "did you mean 'states/three-axes.json'?"),
        ("solve states/three-axes", "did you mean 'states/three-axes.json'?"),
        ("verify trine --povm states/tree-axes.json", "did you mean 'states/three-axes.json'?"),
        ("solve trin", "did you mean trine?"),
        ("solve other.csv", "neither a file nor a family\n"),
        ("prove trine -o x.pdf", "a proof is JSON"),
    ],
)
def test_a_mistyped_name_gets_the_nearest_one(qsd, tmp_path, monkeypatch, words, hint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "states").mkdir()
    shutil.copy(EXAMPLE, tmp_path / "states")
    result = qsd(*words.split())
    assert (result.exit_code, "the families are" in result.stderr) == (2, False)
    assert hint in result.stderr.replace("\\\\", "/")
    assert [path.name for path in tmp_path.iterdir()] == ["states"]


def test_piped_output_is_utf_8_whatever_the_code_page():
    command = [sys.executable, "-m", "qsd_sdp", "explain", "trine"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.run(command, capture_output=True, env=environment, check=True).stdout
    assert "Σₓ Tr[Eˣ ρₓ]" in printed.decode("utf-8")


def test_only_our_own_warnings_become_notices(qsd, monkeypatch):
    def noisy():
        warnings.warn("a library grumbles", UserWarning, stacklevel=1)
        warnings.warn("ours", Notice, stacklevel=1)
        return ensembles.trine()

    monkeypatch.setitem(ensembles.FAMILIES, "noisy", noisy)
    assert qsd("solve", "noisy").stderr == "notice: ours\n"


def test_a_letter_that_the_font_lacks_gets_a_notice(qsd, write, tmp_path):
    path = write("e.json", '[{"label": "零", "ket": [1, 0]}, {"ket": [0, 1]}]')
    assert "notice: the font lacks" in qsd("plot", path, "-o", tmp_path / "p.png").stderr
    assert "notice" not in qsd("plot", path, "-o", tmp_path / "p.svg").stderr
