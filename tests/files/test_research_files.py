"""Files as MATLAB, Octave, NumPy and Julia write them."""

import io
import json
import struct
import sys

import h5py
import hdf5storage
import mpmath
import numpy as np
import pandas
import pytest
import qutip
import scipy.io
import scipy.sparse
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Statevector
from typer.testing import CliRunner

from qsd_sdp import Ensemble, InputError, Notice, ensembles, prove, solve
from qsd_sdp.cli import app
from qsd_sdp.ensemble import contents_of
from tests.cases import HELSTROM, ROOT, THREE_KETS, THREE_KETS_VALUE
from tests.files.test_files import cell, saved
from tests.inputs.test_research_input import MATRICES

OCTAVE = ROOT / "tests" / "fixtures" / "octave"
RIGHT = pytest.approx(THREE_KETS_VALUE, abs=5e-7)


def p_guess(result):
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)["p_guess"]


@pytest.mark.parametrize("words", ["stack.mat", "format-4.mat --variable K", "rows.txt"])
def test_what_octave_wrote(qsd, words):
    name, *options = words.split()
    result = qsd("solve", OCTAVE / name, *options, "--json")
    assert (p_guess(result), result.stderr) == (RIGHT, "")


def test_a_workspace_gives_x_and_p_with_a_notice(qsd):
    with pytest.warns(
        Notice, match="states from X and the priors from P, and passed over K, nested"
    ):
        ensemble = Ensemble.load(OCTAVE / "workspace.mat")
    assert ensemble.states == pytest.approx(MATRICES)
    assert ensemble.labels == ("zero", "real", "imaginary")
    assert p_guess(qsd("solve", OCTAVE / "workspace.mat", "--variable", "K", "--json")) == RIGHT
    for variable, message in (("rho", "expected the variable 'rho'"), ("settings", "a struct")):
        result = qsd("solve", OCTAVE / "workspace.mat", "--variable", variable)
        assert (result.exit_code, message in result.stderr) == (2, True)


@pytest.mark.parametrize("name", ["default", "binary", "hdf5", "zipped"])
def test_octaves_own_formats_get_the_command_to_save_with(name):
    with pytest.raises(
        InputError, match=r"Octave's own formats.*save\('-v7', 'in.mat', 'X', 'P'\)"
    ):
        Ensemble.load(OCTAVE / f"{name}.mat")


def matlab_string(name):
    """A variable of class string, laid out as MATLAB does it. No free program writes one."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def flags(matrix_class):
        return element(6, struct.pack("<II", matrix_class, 0))

    handle = flags(13) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"")
    handle += element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    names = element(1, name) + element(1, b"MCOS") + element(1, b"string")
    return element(14, flags(17) + names + element(14, handle))


def test_a_matlab_string_is_passed_over_or_gets_its_remedy(write):
    states = saved(scipy.io.savemat, {"X": THREE_KETS.T})
    with pytest.warns(Notice, match="passed over author"):
        ensemble = Ensemble.load(write("a.mat", states + matlab_string(b"author")))
    assert solve(ensemble).p_guess == RIGHT
    with pytest.raises(InputError, match=r"labels is a MATLAB string.*cellstr"):
        Ensemble.load(write("b.mat", states + matlab_string(b"labels")))


def save_7_3(path, variables):
    hdf5storage.savemat(str(path), variables, format="7.3", store_python_metadata=False)
    return path


def test_format_7_3(tmp_path, monkeypatch):
    variables = {"X": cell(list(MATRICES)), "P": np.array([[0.5, 0.25, 0.25]])}
    variables |= {"labels": cell(["é", "零", "c"]), "settings": {"tol": 1.0}}
    with pytest.warns(Notice, match="passed over settings"):
        ensemble = Ensemble.load(path := save_7_3(tmp_path / "new.mat", variables))
    assert ensemble.states == pytest.approx(MATRICES)
    assert (ensemble.priors.tolist(), ensemble.labels) == ([0.5, 0.25, 0.25], ("é", "零", "c"))
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"save it with -v7, or else .*\[matlab\]"):
        Ensemble.load(path)


def test_format_7_3_with_a_sparse_matrix_and_a_link(tmp_path):
    sparse = scipy.sparse.csc_array(np.array([[1, 0.5**0.5], [0, 0.5**0.5]]))
    with h5py.File(path := save_7_3(tmp_path / "new.mat", {"comment": "text"}), "r+") as file:
        group = file.create_group("X")
        group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(2))
        group.update(data=sparse.data, ir=sparse.indices, jc=sparse.indptr)
        file["other"] = h5py.ExternalLink("elsewhere.h5", "/")
    with pytest.warns(Notice):
        assert solve(Ensemble.load(path)).p_guess == pytest.approx(HELSTROM)
    with pytest.warns(Notice), pytest.raises(InputError, match="other is a link to elsewhere"):
        Ensemble.load(path, variable="other")


def savetxt(array, **options):
    np.savetxt(buffer := io.StringIO(), array, **options)
    return buffer.getvalue()


TEXTS = {
    "savetxt": savetxt(THREE_KETS),
    "savetxt with commas": savetxt(THREE_KETS, delimiter=",", fmt="%.4f", header="three states"),
    "writedlm": "1.0 + 0.0im\t0.0 + 0.0im\n0.6 + 0.0im\t0.8 + 0.0im\n0.6 + 0.0im\t0.0 + 0.8im\n",
    "as MATLAB shows it": "  1.0000 + 0.0000i   0.0000 + 0.0000i\n"
    "  0.6000 + 0.0000i   0.8000 - 0.0000i\n  0.6000 + 0.0000i   0.0000 + 0.8000i\n",
    "Mathematica": '1,0\n3/5,Sqrt[16/25]\n6.*^-1,"(4*I)/5"\n',
    "semicolons": "1;0;\n0,6;0,8;\n0,6;0,8i;\n",
    "gram": savetxt(THREE_KETS.conj() @ THREE_KETS.T, header="gram"),
    "bloch": "# bloch\n0 0 1\n0.96 0 -0.28\n0 0.96 -0.28\n",
}
DRESSINGS = {
    "as it is": lambda text: text,
    "a byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n"),
    "a title": lambda text: "States of run 7\n" + text,
}


@pytest.mark.parametrize("dressing", DRESSINGS)
@pytest.mark.parametrize("name", TEXTS)
def test_rows_of_numbers_however_they_were_saved(name, dressing, write):
    assert solve(Ensemble.load(write("e.txt", DRESSINGS[dressing](TEXTS[name])))).p_guess == RIGHT


@pytest.mark.parametrize("dressing", DRESSINGS)
def test_one_state_in_each_file(dressing, write, qsd):
    dress = DRESSINGS[dressing]
    paths = [
        write("zero.txt", dress("1\n0\n")),
        write("real.csv", dress(savetxt(MATRICES[1].real, delimiter=","))),
        write("imaginary.txt", dress(savetxt(THREE_KETS[2:]))),
    ]
    fields = json.loads(qsd("solve", *paths, "--json").stdout)
    assert (fields["p_guess"], fields["labels"]) == (RIGHT, ["zero", "real", "imaginary"])


def test_several_files_of_other_formats_with_priors(write, qsd):
    paths = [
        write("a.json", '{"label": "up", "bloch": [0, 0, 1]}'),
        write("b.json", "[0.7071, 0.7071]"),
        write("c.npy", saved(np.save, MATRICES[2])),
        write("d.mat", saved(scipy.io.savemat, {"rho": MATRICES[1]})),
    ]
    result = qsd("solve", *paths, "--priors", "1/2,1/2,0,0", "--json")
    assert p_guess(result) == pytest.approx(HELSTROM)
    assert json.loads(result.stdout)["labels"] == ["up", "b", "c", "d"]
    assert qsd("check", *paths, "-b", "native", "-b", "analytic").exit_code == 0
    wrong = qsd("solve", paths[0], write("long.txt", "2 0\n"))
    assert (wrong.exit_code, "long.txt: state 1 ('long'): its norm is 2" in wrong.stderr) == (
        2,
        True,
    )
    assert "Bloch vector or a qutrit" in qsd("solve", paths[0], write("e.txt", "0 0 1\n")).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 0\n0.6 0.8 0\n", "row 2: it has 3 numbers, and the first 2"),
        ("1 0\n\n0.6 eight\n", "row 3: cannot read 'eight'"),
        ("1 O\n0 1\n", "row 1: 'O' is no number; if this row is a title"),
        ("NaN,NaN\n0,1\n", "row 1: 'NaN' is no number"),
        ("1 0\n1 1j\n", "row 2: .*norm is 1.41"),
        ("1 0 0\n0 1 0\n", "Bloch vectors or qutrit kets"),
        ("0.5,0,0,1\n0.5,1,0,0\n", "no header, and the rows are not unit kets"),
        ("re,im\n1,0\n0,1\n", "no header that can be used"),
        ("# bloch\n1 0\n", "three numbers in each row"),
        ("# matrix\n1 0\n0 0\n", "one such file for each state"),
        ("# gram\n1 2\n2 1\n", "not positive"),
        ("words\nonly\n", "no header and no row of numbers"),
    ],
)
def test_rows_that_cannot_be_read_get_their_cause(text, message, write):
    with pytest.raises(InputError, match=message):
        Ensemble.load(write("e.txt", text))


def test_typed_rows_are_exact_or_rounded_as_in_a_table(write):
    assert prove(Ensemble.load(write("e.txt", "1 0\n0.6 0.8i\n"))).judge("0.9") == "proved"
    with pytest.warns(Notice, match="typed digits"):
        ensemble = Ensemble.load(write("e.txt", "1 0\n0.7071 0.7071\n"))
    assert solve(ensemble).p_guess == pytest.approx(HELSTROM)
    with pytest.warns(Notice, match="dropped the Gram matrix's eigenvalue"):
        overlaps = Ensemble.load(write("g.txt", "gram\n1 0.708 0\n0.708 1 0.707\n0 0.707 1\n"))
    assert (overlaps.dim, prove(overlaps).judge("2/3")) == (2, "consistent")


def test_a_lone_density_matrix_with_normalize_gets_a_notice(write, qsd):
    result = qsd("solve", write("rho.npy", saved(np.save, MATRICES[2])), "--normalize")
    assert (
        "notice: the states were rescaled as asked, but the array looks like one" in result.stderr
    )


@pytest.mark.parametrize("command", ["solve", "prove"])
def test_priors_on_the_command_line(qsd, command):
    result = qsd(command, "equatorial:m=2", "--priors", "1/4,3/4", "--json")
    assert result.exit_code == 0
    mirror = qsd(command, "mirror-symmetric:angle=45°", "--priors", "1/2, 1/2, 0", "--json")
    assert float(json.loads(mirror.stdout)["upper"]) == 1


def test_priors_stay_exact_and_get_their_errors(qsd):
    line = ["prove", "phase-shift-keying:m=2,photons=0", "--json"]
    fields = json.loads(qsd(*line, "--priors", "0.3,0.7", "--claim", "7/10+1e-20").stdout)
    assert (fields["claim"], fields["input_radius"]) == ("refuted", "0")
    assert (
        "notice: rescaled the priors"
        in qsd("solve", "trine", "--priors", "0.333,0.333,0.333").stderr
    )
    assert "3 states but 2 priors" in qsd("solve", "trine", "--priors", "1/2,1/2").stderr
    assert qsd("solve", "trine", "--priors", "1,2,3", "--normalize").exit_code == 0


def in_every_container(kets, rho):
    def circuit(ket):
        prepared = QuantumCircuit(len(ket).bit_length() - 1)
        prepared.prepare_state(ket)
        return prepared

    for states in (kets, rho):
        yield states
        yield states.tolist()
        yield pandas.Series(list(states))
        for convert in (qutip.Qobj, sympy.Matrix, pandas.DataFrame):
            yield [convert(state) for state in states]
        yield [mpmath.matrix(state.tolist()) for state in states]
        yield [scipy.sparse.csr_array(np.atleast_2d(state)) for state in states]
    yield [Statevector(ket) for ket in kets]
    yield [DensityMatrix(state) for state in rho]
    yield [circuit(ket) for ket in kets]


def in_every_format(kets, rho, folder):
    def put(name, content):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / name

    gram = kets.conj() @ kets.T
    Ensemble(kets).save(folder / "saved.json")
    yield [folder / "saved.json"]
    yield [put("gram.json", json.dumps({"gram": [list(map(str, row)) for row in gram.tolist()]}))]
    yield [put("kets.txt", savetxt(kets))]
    yield [put("gram.txt", savetxt(gram, header="gram"))]
    yield [put("kets.npy", saved(np.save, kets))]
    yield [put("matrices.npz", saved(np.savez, matrices=rho))]
    yield [put("gram.npz", saved(np.savez, gram=gram))]
    yield [put("other.npz", saved(np.savez, psi=kets, times=[1, 2])), "--variable", "psi"]
    yield [put("stack.mat", saved(scipy.io.savemat, {"X": np.moveaxis(rho, 0, 2)}))]
    yield [put("cell.mat", saved(scipy.io.savemat, {"X": cell(list(rho))}))]
    yield [save_7_3(folder / "columns.mat", {"X": kets.T})]
    yield [put(f"{x}.txt", savetxt(state)) for x, state in enumerate(rho)]
    if kets.shape[1] == 2:
        vectors = 2 * np.array([rho[:, 1, 0].real, rho[:, 1, 0].imag, rho[:, 0, 0].real - 0.5]).T
        yield [put("table.csv", savetxt(vectors, delimiter=",", header="x,y,z", comments=""))]


@pytest.mark.slow
@settings(max_examples=4)
@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from([2, 4]))
def test_one_ensemble_through_every_container_and_format(tmp_path_factory, seed, m, dim):
    ensemble = ensembles.random_pure(m, dim, seed=seed)
    kets, rho = np.array(contents_of(ensemble).states.data), np.array(ensemble.states)
    answer = pytest.approx(solve(ensemble).p_guess, rel=2e-9)
    for states in in_every_container(kets, rho):
        assert Ensemble(states).states == pytest.approx(rho, abs=1e-12)
    for words in in_every_format(kets, rho, tmp_path_factory.mktemp("formats")):
        result = CliRunner().invoke(app, ["solve", *map(str, words), "--no-roles", "--json"])
        assert p_guess(result) == answer, words
