"""Exact values in any dimension, their files, users' exact POVMs, and LaTeX."""

import copy
import json
import shutil
import subprocess
import sys
from fractions import Fraction
from functools import cache

import pytest
import sympy

from qsd_sdp import Ensemble, ensembles, prove, solve
from qsd_sdp.proof import checker
from tests.cases import ODD_LABEL, ROOT
from tests.proof.exact_cases import CASES, kets


@cache
def proof_of(name):
    return prove(CASES[name][0])


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_value_is_proved_and_a_near_miss_refuted(name, tmp_path):
    ensemble, degree = CASES[name]
    proof, found = proof_of(name), solve(ensemble)
    assert (proof.candidate, sympy.degree(proof.minimal_polynomial)) == (None, degree)
    assert found.lower <= float(proof.exact) <= found.upper
    assert abs(complex(sum(proof.sigma.diagonal()).evalf(20)) - found.p_guess) < 1e-9
    proof.save(path := tmp_path / "proof.json")
    alone = subprocess.run([sys.executable, "-I", checker.__file__, path], capture_output=True)
    assert (alone.returncode, alone.stdout.count(b"Proved: ")) == (0, 2)
    assert proof.judge(f"{proof.exact.evalf(90)} + 1e-50") == "refuted"
    if degree <= 2:
        assert proof.judge(str(proof.exact)) == "proved"
        assert proof.judge(f"{proof.exact} + 1e-50") == "refuted"


def test_a_claim_with_cube_roots_is_decided():
    proof = proof_of("double-trine")
    assert proof.judge("1/2 + 2**(1/6) * 2**(1/3) / 3") == "proved"
    assert proof.judge("1/2 + 2**(1/6) * 2**(1/3) / 3 + 1e-900") == "refuted"


def edits():
    def put(*path, value):
        def edit(document):
            for key in path[:-1]:
                document = document[key]
            document[path[-1]] = value(document[path[-1]]) if callable(value) else value

        return edit

    def negated(text):
        return text[1:] if text.startswith("-") else f"-{text}"

    def plus_one(text):
        return str(Fraction(text) + 1)

    yield put("exact", "field", "polynomial", 0, value=plus_one)
    yield put("exact", "field", "polynomial", value=["0"])
    yield put("exact", "field", "root", value=negated)
    yield put("exact", "field", "root", value=lambda text: text[:-5] + "00000")
    yield put("exact", "field", "radicals", value=[])
    yield put("exact", "field", "radicals", value=lambda given: [*given, [["7"], ["0"]]])
    yield put(
        "exact",
        "field",
        "radicals",
        0,
        0,
        0,
        value=lambda c: str(Fraction(c) + Fraction(1, 10**40)),
    )
    yield put("exact", "value", "polynomial", 0, value=plus_one)
    yield put("exact", "value", "polynomial", value=["0"])
    yield put("exact", "value", "expression", value="1/2-sqrt(2)/3")
    yield put("exact", "value", "expression", value="1/2+sqrt(2)/3+1e-60")
    yield put("exact", "value", "expression", value="pi/pi/2+sqrt(2)/3+pi")
    yield put("exact", "sigma", 0, 0, 0, 0, value=lambda c: str(Fraction(c) + Fraction(1, 10**60)))
    yield put("exact", "povm", value=lambda effects: effects[::-1])
    yield put("ensemble", "states", 1, "ket", 0, value=lambda entry: f"{entry}+1e-60")
    yield put("format", value=2)


@pytest.mark.parametrize("edit", list(edits()))
def test_an_edited_file_is_refused(edit):
    document = copy.deepcopy(proof_of("double-trine").document)
    checker.recheck(document)
    edit(document)
    with pytest.raises(checker.Invalid):
        checker.recheck(document)


def test_the_saved_sample_of_format_3(qsd):
    result = qsd("recheck", ROOT / "tests" / "fixtures" / "proof-3.json")
    assert "PROVED exactly: P_guess = sqrt(2)/3+1/2" in result.stdout


@pytest.mark.parametrize(
    "ensemble",
    [
        ensembles.equatorial(7),
        ensembles.mirror_symmetric("2/5", "pi/6"),
        Ensemble.from_gram([[1, "i/2"], ["-i/2", 1]]),
        kets([[1, 0, 1], [0, 1, 0], [1, "2*i", 1]]),
    ],
)
def test_qubits_and_planes_have_roles_and_a_certificate(ensemble):
    proof = prove(ensemble)
    assert (proof.document["format"], len(proof.roles)) == (3, len(ensemble))
    assert checker.recheck(proof.document) == (proof.lower, proof.upper)


def test_what_is_only_recognised_is_a_candidate(qsd, tmp_path):
    """Turning all states alike changes nothing, but their entries become transcendental."""
    turned = [["cos(1)", "sin(1)", 0], ["-sin(1)", "cos(1)", 0], [0, 0, 1]]
    ensemble = kets([*turned, ["cos(1)-sin(1)", "sin(1)+cos(1)", 1]])
    proof = prove(ensemble)
    assert (proof.exact, proof.candidate, proof.judge("3/4")) == (
        None,
        sympy.Rational(3, 4),
        "consistent",
    )
    assert "NOT proved" in repr(proof)
    generic = prove(kets([[1, 5, 7, 2], [3, 4, 0, 9], [1, 2, 2, -6], [8, 1, 3, 3]]))
    assert generic.exact is generic.candidate is generic.minimal_polynomial is None


@pytest.mark.slow
def test_a_span_above_twenty():
    ensemble = ensembles.random_pure(22, 22)
    proof, found = prove(ensemble), solve(ensemble)
    assert found.lower <= proof.lower < proof.upper <= found.upper


TRINE = [[0, 0, 1], ["sqrt(3)/2", 0, "-1/2"], ["-sqrt(3)/2", 0, "-1/2"]]


@pytest.mark.parametrize(
    ("vectors", "weight", "verdict", "status"),
    [
        (TRINE, "2/3", "optimal", 0),
        (TRINE[::-1], "2/3", "not-optimal", 1),
        (TRINE, "0.6666666666666666666666666666666666666667", "not-a-povm", 1),
        ([["sin(1)", 0, "cos(1)"], *TRINE[1:]], "2/3", "undecided", 0),
    ],
)
def test_a_users_exact_povm(qsd, write, vectors, weight, verdict, status):
    states = write("trine.json", json.dumps({"states": [{"bloch": v} for v in TRINE]}))
    povm = write(
        "povm.json", json.dumps({"povm": [{"weight": weight, "bloch": v} for v in vectors]})
    )
    result = qsd("prove", states, "--povm", povm, "--json")
    assert (json.loads(result.stdout)["your_povm"], result.exit_code) == (verdict, status)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs Debian's texlive-latex-base")
@pytest.mark.parametrize("name", ["labelled", "double-trine", "halving-3", "large"])
def test_the_latex_compiles(name, tmp_path):
    others = {
        "labelled": lambda: Ensemble(
            [[1, 0], ["3/5", "4/5*i"]], labels=[ODD_LABEL, "ψ_1 100% #&^~"]
        ),
        "large": lambda: ensembles.random_pure(3, 12),
    }
    proof = prove(others[name]()) if name in others else proof_of(name)
    proof.save(tmp_path / "result.tex")
    line = [
        "pdflatex",
        "-halt-on-error",
        "-interaction=batchmode",
        "-no-shell-escape",
        "result.tex",
    ]
    assert subprocess.run(line, cwd=tmp_path, capture_output=True).returncode == 0
