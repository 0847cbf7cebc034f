"""JSON, NumPy and MATLAB files, and what every format shares."""

import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from qsd_sdp import Ensemble, InputError, Notice, ensembles, prove, solve
from qsd_sdp.ensemble import contents_of
from qsd_sdp.files import disk
from tests.cases import ROOT, THREE_AXES
from tests.inputs.test_ensemble import KETS, RHO

FIXTURES = ROOT / "tests" / "fixtures"


def saved(save, *arguments, **options):
    save(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def cell(items):
    array = np.empty(len(items), dtype=object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def states(*objects, **top):
    return json.dumps(top | {"states": objects})


GOOD = {
    "example.json": (ROOT / "examples" / "three-axes.json").read_bytes(),
    "mixed.json": states(
        {"bloch": [0, 0, 1]},
        {"Ket": ["√2/2"] * 2},
        {"matrix": [[0.5, "−0.5j"], [{"im": 0.5}, 0.5]]},
    ),
    "lists.json": states(
        *({"bloch": v} for v in ([0, 0, 1], [1, 0, 0], [0, 1, 0])), priors=["1/3"] * 3, title="x"
    ),
    "utf16.json": (ROOT / "examples" / "three-axes.json")
    .read_text(encoding="utf-8")
    .encode("utf-16"),
    "kets.npy": saved(np.save, KETS),
    "matrices.npy": saved(np.save, np.asfortranarray(RHO)),
    "states.npz": saved(np.savez, states=RHO, priors=np.full(3, 1 / 3), labels=["0", "+", "i"]),
    "bloch.npz": saved(np.savez_compressed, bloch=np.eye(3)[[2, 0, 1]]),
    "columns.mat": saved(scipy.io.savemat, {"X": KETS.T, "P": np.full(3, 1 / 3)}),
    "sparse.mat": saved(scipy.io.savemat, {"X": scipy.sparse.csc_array(KETS.T)}),
    "cell.mat": saved(
        scipy.io.savemat,
        {
            "X": cell([RHO[0], scipy.sparse.csc_array(RHO[1]), KETS[2][:, None]]),
            "labels": cell(["a", "bb", "c"]),
        },
    ),
}


@pytest.mark.parametrize("name", GOOD)
def test_every_format_gives_the_same_states(name, write, qsd):
    path = write(name, GOOD[name])
    assert np.abs(Ensemble.load(path).states - RHO).max() < 1e-15
    piped = json.loads(qsd("solve", "-", "--json", stdin=path.read_bytes()).stdout)
    assert piped["p_guess"] == pytest.approx(0.605498860309242, abs=1e-15)


def test_a_square_matlab_matrix_holds_kets_in_its_columns(write):
    path = write("x.mat", saved(scipy.io.savemat, {"X": KETS[1:].T, "P": [0.25, 0.75]}))
    assert np.abs(Ensemble.load(path).states - RHO[1:]).max() < 1e-15


UP = {"ket": [1, 0]}
BAD = {
    "empty.json": ("", "empty"),
    "empty.npy": (b"", "empty"),
    "cut.json": (GOOD["example.json"][:90], "line 3.*cut short"),
    "binary.json": (bytes(range(256)), "binary"),
    "deep.json": ("[" * 100_000, "nested too deeply"),
    "deep-ket.json": (states({"ket": [[[1]]]}), r"\$.states\[0\].ket\[0\]: .*nested"),
    "long.json": ('{"states": [{"ket": [' + "1" * 5000 + "]}]}", "too many digits"),
    "newer.json": (states({"spinor": 1}, format=2, extra=1), r"\$.format: format 2 is newer"),
    "number.json": ("3", "expected an object"),
    "none.json": (states(), "no states"),
    "unknown.json": (states(UP | {"prio": 1}), r"\$.states\[0\]: unknown key 'prio'"),
    "repeated.json": (
        '{"states": [{"ket": [1, 0], "ket": [0, 1]}]}',
        r"\$.states\[0\]: key 'ket' repeats",
    ),
    "synonyms.json": (states(UP | {"prior": 1, "prob": 0.5}), "'prob' repeats 'prior'"),
    "twice.json": (states(UP | {"prior": 1}, priors=[1]), r"\$.priors: .*too"),
    "some.json": (states(UP | {"prior": 1}, UP), r"\$.states\[1\]: it has no prior"),
    "two-forms.json": (states(UP | {"bloch": [0, 0, 1]}), "exactly one"),
    "code.json": (
        states({"ket": [1, "__import__('os')"]}),
        r"\$.states\[0\].ket\[1\]: cannot read",
    ),
    "tower.json": (states(UP | {"prior": "9**9**9"}), r"\$.states\[0\].prior: .*exponent"),
    "boolean.json": (states({"ket": [True, 0]}), "not true"),
    "nan.json": ('{"states": [{"ket": [NaN, 0]}]}', r"\$.states\[0\]: .*NaN"),
    "norm.json": (states(UP, {"ket": [0.7171, 0.7071]}), r"\$.states\[1\]: .*--normalize"),
    "zeros.json": ('{"states": [{"ket": [0.7100, 0.7100]}]}', "--normalize"),
    "coarse.json": (states({"ket": [0.7, 0.7]}), "--normalize"),
    "sum.json": (
        states(UP | {"prior": 0.501}, UP | {"prior": 0.503}),
        r"\$.states: the priors sum to 1.004",
    ),
    "pickle.npy": (saved(np.save, cell([{}, {}])), "pickled"),
    "cut.npy": (GOOD["kets.npy"][:-20], "cut short"),
    "text.npy": (b"x,y,z", "not a .npy file"),
    "ambiguous.npy": (saved(np.save, np.eye(3)), "Bloch vectors or qutrit kets"),
    "norm.npy": (saved(np.save, KETS * [[1], [2], [1]]), r"array\[1\]: .*norm"),
    "cut.npz": (GOOD["states.npz"][:200], "cut short"),
    "unknown.npz": (saved(np.savez, kets=KETS, chances=np.ones(3)), "unknown variable 'chances'"),
    "cut.mat": (GOOD["cell.mat"][:300], "cut short"),
    # Element type 0 makes SciPy's reader follow a null pointer.
    "crash.mat": (GOOD["columns.mat"][:176] + b"\0" + GOOD["columns.mat"][177:], "damaged"),
    "struct.mat": (saved(scipy.io.savemat, {"X": {"rho": RHO}}), "X holds a struct"),
    "hdf5.mat": (b"MATLAB 7.3 MAT-file".ljust(512), "cut short"),
    "cube.mat": (saved(scipy.io.savemat, {"X": RHO}), "cell array"),
    "norm.mat": (
        saved(scipy.io.savemat, {"X": cell([RHO[0], 2 * RHO[1]])}),
        r"X\{2\}: .*trace is 2",
    ),
    "book.xlsx": (b"PK\x03\x04", "save it as CSV"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_file_gives_one_message_with_its_place(name, write, qsd):
    content, message = BAD[name]
    path = write(name, content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        Ensemble.load(path)
    result = qsd("solve", path)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with open(path := tmp_path / "big.csv", "wb") as file:
        file.truncate(disk.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1,024 MiB"):
        Ensemble.load(path)


@pytest.mark.parametrize(
    "text",
    [
        states(UP, {"ket": [0.7071, 0.7071]}, {"ket": ["0.7071", "0.7071i"]}),
        states(*({"bloch": v, "prior": 0.333} for v in np.eye(3).tolist())),
        states(*({"bloch": v, "prior": "33%"} for v in np.eye(3).tolist())),
    ],
)
def test_typed_rounding_is_rescaled_with_one_notice(text, write, qsd):
    result = qsd("solve", write("typed.json", text), "--json")
    assert json.loads(result.stdout)["p_guess"] == pytest.approx(THREE_AXES, abs=1e-15)
    assert result.stderr.startswith("notice: rescaled")
    assert result.stderr.count("\n") == 1


def test_a_typed_projector_is_made_positive(write):
    with pytest.warns(Notice):
        ensemble = Ensemble.load(
            write("m.json", states({"matrix": [[0.854, 0.354], [0.354, 0.146]]}))
        )
    assert np.linalg.eigvalsh(ensemble.states[0]) == pytest.approx([0, 1], abs=1e-15)


BUILDERS = [
    lambda e, **k: Ensemble(e.states, **k),
    lambda e, **k: Ensemble(e.states.astype(np.complex64), **k),
    lambda e, **k: Ensemble(3 * e.states[:, 0], normalize=True, **k),
    lambda e, **k: Ensemble([e.states[0, 0], *e.states[1:]], normalize=True, **k),
    lambda e, **k: Ensemble.from_bloch(
        e.states.reshape(len(e), -1)[:, :3].real * 2, normalize=True, **k
    ),
    lambda e, **k: Ensemble(
        [[f"{x + 1}/7", "exp(i*pi/5)", 0.1 + 0.3j] for x in range(len(e))], normalize=True, **k
    ),
    lambda e, priors, **k: Ensemble.from_weighted(priors[:, None, None] * e.states, **k),
]


@given(
    st.integers(0, 10**6),
    st.integers(2, 5),
    st.sampled_from(BUILDERS),
    st.lists(st.text(), min_size=1, max_size=5),
)
def test_save_then_load_is_bit_for_bit(tmp_path_factory, seed, dim, build, labels):
    priors = np.random.default_rng(seed).dirichlet(np.ones(len(labels)))
    ensemble = build(
        ensembles.random_mixed(len(labels), dim, rank=1 + seed % 2, seed=seed),
        priors=priors,
        labels=labels,
    )
    ensemble.save(path := tmp_path_factory.mktemp("saved") / "e.json")
    loaded = Ensemble.load(path)
    assert loaded.states.tobytes() == ensemble.states.tobytes()
    assert loaded.priors.tobytes() == ensemble.priors.tobytes()
    assert loaded.labels == tuple(labels)


def test_a_large_rescaled_ensemble_reloads_bit_for_bit(tmp_path):
    rng = np.random.default_rng(0)
    ensemble = Ensemble(rng.normal(size=(30, 7000)), rng.random(30), normalize=True)
    ensemble.save(tmp_path / "e.json")
    loaded = Ensemble.load(tmp_path / "e.json")
    assert (
        contents_of(loaded).states.data.tobytes() + loaded.priors.tobytes()
        == contents_of(ensemble).states.data.tobytes() + ensemble.priors.tobytes()
    )


def test_saving_keeps_exact_numbers_exact_and_doubles_binary(tmp_path):
    for ensemble in (ensembles.trine(), ensembles.random_pure(2, 2)):
        ensemble.save(tmp_path / "e.json")
        assert prove(Ensemble.load(tmp_path / "e.json")).exact == prove(ensemble).exact


def test_a_failed_write_leaves_the_old_file(write, monkeypatch, qsd):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    for suffix in ("json", "npz", "mat"):
        path = write(f"old.{suffix}", "precious")
        result = qsd("solve", "trine", "-o", path)
        assert (result.exit_code, path.read_text(encoding="utf-8")) == (2, "precious")
        assert f"old.{suffix}: No space" in result.stderr
    assert len(list(path.parent.iterdir())) == 3


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes as POSIX has them")
def test_saving_goes_through_a_link_and_keeps_the_mode(write, tmp_path):
    (real := write("real.json", "")).chmod(0o600)
    (tmp_path / "link.json").symlink_to(real)
    ensembles.bb84().save(tmp_path / "link.json")
    assert (len(Ensemble.load(real)), real.stat().st_mode & 0o777) == (4, 0o600)


def test_format_1_still_opens(qsd):
    """These files are never regenerated: they stand for the ones that users have saved."""
    ensemble = Ensemble.load(FIXTURES / "ensemble-1.json")
    assert ensemble.labels == ("零", "+", "+i")
    assert solve(ensemble).p_guess == pytest.approx(THREE_AXES, abs=1e-15)
    for suffix in ("json", "npz", "mat"):
        for name, source in (
            ("result", FIXTURES / "ensemble-1.json"),
            ("sparse-result", "equatorial:m=300000"),
        ):
            path = FIXTURES / f"{name}-1.{suffix}"
            assert qsd("verify", source, "--povm", path, "--sigma", path).exit_code == 0
    assert qsd("recheck", FIXTURES / "proof-1.json").exit_code == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on the address space")
def test_json_that_would_not_fit_under_the_process_limit_is_refused_first(write):
    path = write("many.json", states(*[{"ket": [1, 0]}] * 400_000))
    code = (
        "import re, resource, sys; from qsd_sdp.cli import main;"
        "status = open('/proc/self/status', encoding='utf-8').read();"
        "limit = 1024 * int(re.search(r'VmSize:\\s*(\\d+)', status)[1]) + 2 * 10**8;"
        "resource.setrlimit(resource.RLIMIT_AS, (limit, limit)); main()"
    )
    command = [sys.executable, "-c", code, "solve", path]
    result = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert result.returncode == 2
    assert "reading this JSON needs about 0.6 GB of memory" in result.stderr
