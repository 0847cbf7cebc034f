"""A file that a release saved opens whole in every later release.

The samples directly in tests/fixtures were saved as each format was introduced. Those in
tests/fixtures/612f698 were saved by the code of that commit. Never regenerate a sample.
"""

import json
import math
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from qsd_sdp import Ensemble, Family, Solution, TaskSolution, ensembles, prove, solve, verify

from .support import FIXTURES, assert_is_a_povm
from .task_cases import CASES, assert_answers

SAVED = FIXTURES / "612f698"
SUFFIXES = (".json", ".npz", ".mat")
THREE_AXES = 0.60549886030924201


def helstrom(prior, squared_overlap):
    """P_guess of two kets, of which one has this prior."""
    return (1 + math.sqrt(1 - 4 * prior * (1 - prior) * squared_overlap)) / 2


def mixed_copies():
    """The ensemble of ensemble-mixed-copies.json and result-blocks, multiplied out."""
    single = Ensemble.from_bloch([[0, 0, 0.8], [0.8, 0, 0]]).states
    return Ensemble([np.kron(state, np.kron(state, state)) for state in single])


def written(path):
    """The fields of the JSON sample with this stem, read without the package."""
    return json.loads(path.with_suffix(".json").read_bytes())


# Each row has the labels, the priors, the dimension and P_guess.
ENSEMBLES = {
    "ensemble-1.json": (("零", "+", "+i"), [1 / 3] * 3, 2, THREE_AXES),
    "overlaps-1.json": (("0", "1"), [0.5, 0.5], 2, helstrom(0.5, math.exp(-0.4))),
    "612f698/ensemble-overlaps.json": (("A", "B"), [1 / 3, 2 / 3], 2, helstrom(1 / 3, 0.25)),
    "612f698/ensemble-pure-copies.json": (("A", "B"), [0.25, 0.75], 8, helstrom(0.25, 0.6**6)),
    "612f698/ensemble-mixed-copies.json": (("A", "B"), [0.5, 0.5], 8, 0.88824238652236),
    "612f698/ensemble-radius.json": (("A", "B"), [0.5, 0.5], 2, helstrom(0.5, 0.5)),
    "612f698/ensemble-coherent.json": (("0", "1"), [0.25, 0.75], 2, helstrom(0.25, math.exp(-2))),
    "612f698/ensemble-thermal.json": (("0", "1"), [0.5, 0.5], 8, 0.50999700117160),
}
# Each row has the format and P_guess.
PROOFS = {
    "proof-1.json": (1, THREE_AXES),
    "proof-2.json": (2, helstrom(1 / 3, 0.25)),
    "proof-3.json": (3, 1 / 2 + math.sqrt(2) / 3),
    "612f698/proof-bounds.json": (2, 0.4 * (1 + math.sin(2))),
    "612f698/proof-overlaps.json": (3, helstrom(1 / 3, 0.25)),
    "612f698/proof-copies.json": (3, helstrom(0.5, 0.6**4)),
}
# The fields that only some tasks have are sampled in every kind of file, and the rest in JSON.
TASK_RESULTS = [(name, ".json") for name in CASES] + [
    (name, suffix)
    for name in ("max-confidence", "error-margin", "minimax", "channels")
    for suffix in (".npz", ".mat")
]


@pytest.mark.parametrize("name", ENSEMBLES)
def test_an_ensemble(name, tmp_path):
    labels, priors, dim, p_guess = ENSEMBLES[name]
    ensemble = Ensemble.load(FIXTURES / name)
    assert (ensemble.labels, ensemble.dim) == (labels, dim)
    assert ensemble.priors == pytest.approx(priors)
    assert solve(ensemble).p_guess == pytest.approx(p_guess, rel=1e-9)
    ensemble.save(tmp_path / "again.json")
    assert np.array_equal(Ensemble.load(tmp_path / "again.json").states, ensemble.states)


def test_saved_copies_are_still_copies():
    ensemble = Ensemble.load(SAVED / "ensemble-mixed-copies.json")
    assert ensemble.states == pytest.approx(mixed_copies().states)
    assert solve(ensemble).blocks


def test_saved_thermal_states_keep_every_entry():
    path = SAVED / "ensemble-thermal.json"
    matrices = np.array([state["matrix"] for state in written(path)["states"]])
    assert Ensemble.load(path).states == pytest.approx(matrices, rel=1e-12, abs=1e-30)


@pytest.mark.parametrize(
    ("name", "radius"),
    [("overlaps-1.json", "3.98e-16"), ("612f698/ensemble-radius.json", "0.0221")],
)
def test_a_saved_radius_still_counts(name, radius):
    proof = prove(Ensemble.load(FIXTURES / name), digits=12)
    assert float(proof.input_radius) == pytest.approx(float(radius), rel=0.05, abs=0)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ensemble-overlaps.json", "1/2 + sqrt(7)/6"),
        ("ensemble-pure-copies.json", "(1 + sqrt(1 - 3/4 * (3/5)^6))/2"),
    ],
)
def test_saved_exact_numbers_are_still_exact(name, value):
    assert prove(Ensemble.load(SAVED / name), digits=12).judge(value) == "proved"


def test_saved_coherent_states_keep_their_exact_overlaps():
    proof = prove(Ensemble.load(SAVED / "ensemble-coherent.json"), digits=25)
    assert proof.input_radius == 0
    assert proof.judge("(1 + sqrt(1 - 3/4 * exp(-2)))/2") != "refuted"


def test_a_family():
    family = Family.load(FIXTURES / "family-1.json")
    assert family.domain.keys() == {"p", "a"}
    member = family(p="3/10", a="pi/3")
    assert (member.labels, solve(member).p_guess) == (("A", "B", "C"), pytest.approx(44 / 65))


def assert_has_the_written_numbers(loaded, fields, names):
    """Compare a loaded result with the JSON sample that was saved from the same solution."""
    for name in (*names, "lower", "upper", "backend", "solver"):
        assert getattr(loaded, name) == fields[name], name
    for name in ("povm", "sigma"):
        assert np.array_equal(getattr(loaded, name), np.array(fields[name], dtype=complex)), name


def assert_has_the_written_checks(loaded, fields):
    assert loaded.verification.ok
    assert loaded.verification.score == fields["verification"]["score"]
    for check in fields["verification"]["checks"]:
        assert {key: getattr(loaded.verification[check["name"]], key) for key in check} == check
    assert loaded.timings.keys() >= {"solve", "verify"}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_result_of_the_first_release(suffix):
    path = FIXTURES / f"result-1{suffix}"
    loaded = Solution.load(path)
    assert_has_the_written_numbers(loaded, written(path), ["p_guess", "case"])
    assert loaded.support.tolist() == [0, 1, 2]
    # This file has no error and no interval for it, so they follow from P_guess.
    assert loaded.error_lower <= 1 - THREE_AXES <= loaded.error_upper
    assert loaded.p_error == pytest.approx(1 - THREE_AXES)
    assert verify(Ensemble.load(FIXTURES / "ensemble-1.json"), loaded.povm, loaded.sigma).ok
    if suffix == ".json":  # The first release wrote the checks to no other kind of file.
        assert_has_the_written_checks(loaded, written(path))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_result_with_only_its_non_zero_effects(suffix):
    path = FIXTURES / f"sparse-result-1{suffix}"
    loaded, fields = Solution.load(path), written(path)
    assert loaded.p_guess == pytest.approx(2 / 300_000, rel=1e-12, abs=0)
    assert loaded.support.tolist() == fields["support"]
    assert np.array_equal(loaded.povm[loaded.support], np.array(fields["effects"], dtype=complex))
    assert loaded.povm.sum(axis=0) == pytest.approx(np.eye(2))


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    ("name", "ensemble", "p_error"),
    [
        ("result-roles", ensembles.trine, 1 / 3),
        ("result-blocks", mixed_copies, 1 - 0.88824238652236),
        # The basis of coherent states is not promised, so these operators are not verified again.
        ("result-tiny-error", None, math.exp(-80) / 4),
    ],
)
def test_a_result(name, ensemble, p_error, suffix):
    path = SAVED / f"{name}{suffix}"
    loaded, fields = Solution.load(path), written(path)
    assert loaded.p_error == pytest.approx(p_error, rel=1e-8, abs=0)
    names = ["p_guess", "p_error", "error_lower", "error_upper", "case"]
    assert_has_the_written_numbers(loaded, fields, names)
    assert_has_the_written_checks(loaded, fields)
    assert loaded.support.tolist() == fields["support"]
    assert loaded.min_entropy == pytest.approx(fields["min_entropy"])
    if ensemble:
        assert verify(ensemble(), loaded.povm, loaded.sigma).ok


@pytest.mark.parametrize(("name", "suffix"), TASK_RESULTS)
def test_a_result_of_each_task(name, suffix, tmp_path):
    path = SAVED / f"task-{name}{suffix}"
    loaded, fields = TaskSolution.load(path), written(path)
    assert_answers(loaded, name)
    assert_has_the_written_numbers(loaded, fields, ["value", "multiplier", "confidence_error"])
    assert_has_the_written_checks(loaded, fields)
    for vector in {"confidences", "worst_priors", "probe"} & {*CASES[name].special}:
        assert np.array_equal(getattr(loaded, vector), np.array(fields[vector], dtype=complex))
    for key, number in (fields["ranks"] or {}).items():
        assert getattr(loaded.ranks, key) == number
    loaded.save(tmp_path / "again.json")
    assert written(tmp_path / "again.json")["labels"] == fields["labels"]


@pytest.mark.parametrize("name", CASES)
def test_the_certificate_of_each_task_is_still_accepted(name):
    loaded = TaskSolution.load(SAVED / f"task-{name}.json")
    assert verify(CASES[name].build(), loaded.povm, loaded.sigma, tol=1e-6).ok


def test_a_result_of_a_higher_ppt_level():
    path = SAVED / "task-ppt-level-2.json"
    loaded = TaskSolution.load(path)
    assert_answers(loaded, "ppt")
    assert_has_the_written_numbers(loaded, written(path), ["value"])
    assert loaded.verification["extendible"].ok


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_result_with_a_remark(suffix):
    path = FIXTURES / f"task-result{suffix}"
    loaded, fields = TaskSolution.load(path), written(path)
    assert (loaded.task, loaded.value) == ("unambiguous", 0)
    assert list(loaded.remarks) == fields["remarks"]
    assert_has_the_written_numbers(loaded, fields, ["value"])
    assert_has_the_written_checks(loaded, fields)
    assert_is_a_povm(loaded.povm)


@pytest.mark.parametrize("name", PROOFS)
def test_a_proof(run, name):
    number, p_guess = PROOFS[name]
    saved = written(FIXTURES / name)
    assert saved["format"] == number
    shutil.copy(FIXTURES / name, "proof.json")
    fields = run("recheck proof.json --json")
    assert fields["ok"] is True
    for side in ("lower", "upper"):
        assert Fraction(fields[side]) == Fraction(saved[side])
        assert float(Fraction(fields[side])) == pytest.approx(p_guess, abs=1e-12)
    assert (fields["exact"] is not None) == (number == 3)


@pytest.mark.parametrize("name", ["proof-1.json", *(f"result-1{suffix}" for suffix in SUFFIXES)])
def test_verify_reads_the_operators_of_a_saved_file(run, name):
    shutil.copy(FIXTURES / "ensemble-1.json", ".")
    shutil.copy(FIXTURES / name, ".")
    fields = run(f"verify ensemble-1.json --povm {name} --sigma {name} --json")
    assert fields["score"] == pytest.approx(THREE_AXES)


def test_benchmark_rows(run):
    """A run of another part of the suite keeps the old rows, and reports them with its own."""
    Path("results").mkdir()
    shutil.copy(FIXTURES / "rows-1.jsonl", "results/rows.jsonl")
    run("bench --instance balls-mixed-1e5 --only enclosing_ball --out results")
    rows = list(map(json.loads, Path("results/rows.jsonl").read_bytes().splitlines()))
    report = Path("results/README.md").read_text(encoding="utf-8")
    for old in map(json.loads, (FIXTURES / "rows-1.jsonl").read_bytes().splitlines()):
        (kept,) = [row for row in rows if row["instance"] == old["instance"]]
        assert all(kept[key] == old[key] for key in old.keys() - {"format"})
        assert old["instance"] in report
