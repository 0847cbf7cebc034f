"""Saving and loading an ensemble changes no interval and no verdict."""

import json
import math
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from qsd_sdp import Ensemble, InputError, SolveError, ensembles, prove, solve, tasks, verify
from qsd_sdp.ensemble import contents_of, holding
from qsd_sdp.errors import Notice, notices_silenced
from qsd_sdp.inputs.assembly import with_priors


def kets(x, count=3, dim=2):
    """Complex unit kets that depend on the double x."""
    rows = np.exp(1j * x * np.arange(count * dim) ** 2).reshape(count, dim) + np.eye(count, dim)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def overlaps(rows):
    return rows.conj() @ rows.T


def pair(overlap):
    return [[1, overlap], [overlap, 1]]


def single(numbers):
    return np.array(numbers, dtype=np.float32)


def not_positive(x):
    return [[1 + x / 100, 0], [0, -x / 100]]


# Each kind is built from a double x between 0 and 1, and from the same number as exact text.
KINDS = {
    "exact kets": lambda x, t: Ensemble([[1, 0], [f"cos({t})", f"i*sin({t})"]], ["1/3", "2/3"]),
    "rounded kets": lambda x, t: Ensemble(kets(x), [x / 2, x / 2, 1 - x], labels=["a", "b", "c"]),
    "mixed forms": lambda x, t: Ensemble([kets(x)[0], [[t, 0], [0, f"1-{t}"]]]),
    "Bloch vectors": lambda x, t: Ensemble.from_bloch([[0, 0, t], [x, 0, 0], [0, 1, 0]]),
    "single kets": lambda x, t: Ensemble(kets(x).astype(np.complex64)),
    "single matrices": lambda x, t: Ensemble(Ensemble(kets(x)).states.astype(np.complex64)),
    "single priors": lambda x, t: Ensemble(kets(x), single([x, 1 - x, -1e-8])),
    "normalised": lambda x, t: Ensemble([[3, t], [1, 1]], [2, t], normalize=True),
    "typed short": lambda x, t: Ensemble([["0.707", "0.707"], [1, 0]], [x, 1], normalize=True),
    "shortened": lambda x, t: Ensemble.from_bloch([[0, t, 2], [1, 0, 0]], normalize=True),
    "repaired": lambda x, t: Ensemble([not_positive(x), kets(x)[0]], normalize=True),
    "weighted": lambda x, t: Ensemble.from_weighted(
        [np.diag([x, 0]), np.full((2, 2), (1 - x) / 2)]
    ),
    "weighted exactly": lambda x, t: Ensemble.from_weighted(
        [[[t, 0], [0, 0]], [[1, 1], [1, 2]]], normalize=True
    ),
    "rational overlaps": lambda x, t: Ensemble.from_gram(pair(t)),
    "exact overlaps": lambda x, t: Ensemble.from_gram(pair(f"exp(-90*{t})"), [t, f"1-{t}"]),
    "close overlaps": lambda x, t: Ensemble.from_gram(pair(f"exp(-{t}/10^9)")),
    "short overlaps": lambda x, t: Ensemble.from_gram(1.5 * np.eye(3) - 0.5),
    "overlaps past 1": lambda x, t: Ensemble.from_gram(pair(f"1+{t}/10^14")),
    "rounded overlaps": lambda x, t: Ensemble.from_gram(overlaps(kets(x, dim=3))),
    "tiny overlaps": lambda x, t: Ensemble.from_gram(pair(x * 1e-40)),
    "dependent overlaps": lambda x, t: Ensemble.from_gram(overlaps(kets(x))),
    "single overlaps": lambda x, t: Ensemble.from_gram(overlaps(kets(x)).astype(np.complex64)),
    "tiny single overlaps": lambda x, t: Ensemble.from_gram(single(pair(x * 1e-20))),
    "overlaps, single priors": lambda x, t: Ensemble.from_gram(pair(x / 1e9), single([x, 1 - x])),
    "single amplitudes": lambda x, t: ensembles.coherent(single([x, 9])),
    "amplitudes, single priors": lambda x, t: ensembles.coherent([0, 9], single([x, 1 - x])),
    "random_pure": lambda x, t: ensembles.random_pure(3, seed=int(100 * x)),
    "random_mixed": lambda x, t: ensembles.random_mixed(3, seed=int(100 * x)),
    "equatorial": lambda x, t: ensembles.equatorial(2 + int(4 * x)),
}
for name in ("trine", "double_trine", "bb84", "six_state", "tetrahedron"):
    KINDS[name] = lambda x, t, name=name: getattr(ensembles, name)()
# These are built from one parameter, which is given in turn as the double and as the text.
FAMILIES = {
    "mirror_symmetric": lambda p: ensembles.mirror_symmetric(0.3, p),
    "equiangular": lambda p: ensembles.equiangular(3, p),
    "coherent": lambda p: ensembles.coherent([p, "9*i"], ["1/4", "3/4"]),
    "phase_shift_keying": lambda p: ensembles.phase_shift_keying(3, p),
    "qam": lambda p: ensembles.qam(4, p),
    "pulse_position": lambda p: ensembles.pulse_position(3, p),
    "thermal coherent": lambda p: ensembles.coherent([0, p], thermal="1/1000"),
    "thermal phase_shift_keying": lambda p: ensembles.phase_shift_keying(2, p, thermal=0.001),
    "thermal qam": lambda p: ensembles.qam(4, p, thermal=0.001),
}
for name, family in FAMILIES.items():
    KINDS[f"rounded {name}"] = lambda x, t, family=family: family(x)
    KINDS[f"exact {name}"] = lambda x, t, family=family: family(t)


def reloaded(ensemble, folder, edit=None):
    """`edit` changes the fields of the file in place."""
    path = folder / "e.json"
    ensemble.save(path)
    if edit:
        fields = json.loads(path.read_bytes())
        edit(fields)
        path.write_text(json.dumps(fields), encoding="utf-8")
    return Ensemble.load(path)


def outcome(compute, *names):
    """The named attributes of a result, or the words of its refusal."""
    try:
        result = compute()
    except (InputError, SolveError) as error:
        return str(error)
    return [getattr(result, name) for name in names]


def answers(ensemble, povm):
    contents = contents_of(ensemble)
    found = {
        "states": (contents.single.data.tolist(), ensemble.priors.tolist(), ensemble.labels),
        "errors": (contents.stated.input_radius, contents.representation_error),
        "solve": outcome(lambda: solve(ensemble), "lower", "upper"),
        "error_tol": outcome(
            lambda: solve(ensemble, error_tol=1e-12), "error_lower", "error_upper"
        ),
        "task": outcome(lambda: solve(tasks.Exclusion(ensemble)), "lower", "upper", "remarks"),
        "verify": outcome(lambda: verify(ensemble, povm), "ok", "lower", "upper"),
    }
    if ensemble.dim <= 3:
        found["prove"] = outcome(
            lambda: prove(ensemble, digits=6), "lower", "upper", "input_radius"
        )
    return found


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=2, derandomize=True, deadline=None, database=None)
@example(percent=99, copies=1, reweigh=False)
@given(percent=st.integers(1, 99), copies=st.sampled_from([1, 2, 40]), reweigh=st.booleans())
def test_no_answer_changes(kind, percent, copies, reweigh):
    with notices_silenced(), TemporaryDirectory() as folder:
        ensemble = KINDS[kind](percent / 100, f"({percent}/100)")
        if reweigh:
            priors = [str(x + 1) for x in range(len(ensemble))]
            ensemble = holding(Ensemble, with_priors(contents_of(ensemble), priors, normalize=True))
        if copies > 1 and "thermal" not in kind:
            is_pure = contents_of(ensemble).stated.is_pure
            ensemble = ensemble.copies(copies if is_pure else 2)
        povm = solve(ensemble).povm if ensemble.dim < 100 else None
        loaded = reloaded(ensemble, Path(folder))
        assert answers(loaded, povm) == answers(ensemble, povm)


def test_many_copies_of_close_bright_states(tmp_path):
    ensemble = ensembles.coherent(["99.123", "99.124"]).copies(100_000)
    found = solve(reloaded(ensemble, tmp_path))
    assert found.lower <= (1 + math.sqrt(-math.expm1(-0.1))) / 2 <= found.upper


def test_a_tiny_error_of_a_rounded_photon_number(tmp_path):
    found = solve(reloaded(ensembles.phase_shift_keying(2, 30.1), tmp_path), error_tol=1e-9)
    assert found.p_error == pytest.approx(math.exp(-4 * 30.1) / 4, rel=1e-9, abs=0)


def test_thermal_states_keep_the_allowance_for_their_cut_off(tmp_path):
    ensemble = ensembles.phase_shift_keying(2, 1, thermal="1/10")
    errors = [contents_of(e).representation_error for e in (ensemble, reloaded(ensemble, tmp_path))]
    assert errors[0] == errors[1] > 2e-14


@pytest.mark.parametrize(
    "build", [lambda: Ensemble.from_gram(pair(1e-40)), lambda: ensembles.pulse_position(2, 92.1)]
)
def test_a_radius_counts_beside_tiny_rounded_overlaps(build, tmp_path):
    assert solve(reloaded(build(), tmp_path), error_tol=1e-6).error_upper < 1e-79
    loaded = reloaded(build(), tmp_path, lambda fields: fields.update(radius=1e-12))
    with pytest.raises(SolveError, match="the input's own rounding is the floor"):
        solve(loaded, error_tol=1e-6)


def test_single_precision_priors_count_beside_amplitudes():
    with pytest.raises(SolveError, match="not verified to 1e-12"):
        solve(ensembles.coherent([0, 9], single([0.3, 1 - np.float32(0.3)])), error_tol=1e-12)


def test_kets_that_miss_their_exact_overlaps_widen_the_interval(tmp_path):
    path = tmp_path / "e.json"
    fields = {"states": [{"ket": [1, 0]}] * 2, "gram": pair("sqrt(1-1e-12)")}
    path.write_text(json.dumps(fields), encoding="utf-8")
    found = solve(Ensemble.load(path), tol=1e-4)
    assert found.lower <= (1 + 1e-6) / 2 <= found.upper


def test_states_from_another_machine_are_kept_and_allowed_for(tmp_path):
    def nudge(fields):
        fields["states"][0]["ket"][1] += 1e-13

    ensemble = ensembles.coherent([0, 9])
    ours, theirs = contents_of(ensemble), contents_of(reloaded(ensemble, tmp_path, nudge))
    assert theirs.single.data[0, 1] == ours.single.data[0, 1] + 1e-13
    assert theirs.representation_error >= ours.representation_error + 1.9e-13


def test_overlaps_beside_a_constellation_may_be_spelled_otherwise(tmp_path):
    ensemble = ensembles.phase_shift_keying(2, 30)
    loaded = reloaded(ensemble, tmp_path, lambda fields: fields.update(gram=pair("exp(-60)")))
    assert np.array_equal(loaded.states, ensemble.states)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda f: f["constellation"].update(photons=1), r"\$.constellation: state \d differs by"),
        (lambda f: f["constellation"].update(photons=31), r"\$.gram\[0\]\[1\]: this is not the"),
        (lambda f: f["constellation"].update(thermal=0.1), 'states as "matrix" in dimension'),
        (lambda f: f["constellation"].update(photons=-1), "photons must lie between"),
        (lambda f: f["constellation"].update(photons=[1]), "photons: expected a number"),
        (lambda f: f["constellation"].update(family="qam"), "4 or more"),
        (lambda f: f["constellation"].update(family=["qam"]), "expected one of coherent"),
        (lambda f: f["constellation"].update(amplitudes=[1, 2]), "unknown key 'amplitudes'"),
        (lambda f: f["constellation"].pop("photons"), "needs its photons"),
        (lambda f: f.update(constellation="qam"), "expected an object"),
        (lambda f: f["states"].reverse(), r"state \d differs by"),
        (lambda f: f["states"].pop(), "in dimension 1, and those listed are not of that kind"),
        (lambda f: f.pop("states"), "expected a list of states"),
        (lambda f: f.update(gram=pair(0)), r"\$.gram\[0\]\[1\]: this is not the overlap"),
        (lambda f: f.update(gram=[[1]]), "has no such overlaps"),
        (lambda f: f.update(epsilon=1e-7), "it is about amplitudes"),
        (lambda f: f.update(epsilon=0), r"\$.epsilon: expected a number from"),
        (
            lambda f: [f.pop("gram"), f.pop("constellation"), f.update(epsilon=1e-7)],
            "there is none",
        ),
        (
            lambda f: [f.pop("constellation"), f.update(gram=pair(0.5))],
            "overlaps differ from these",
        ),
    ],
)
def test_parts_that_contradict_each_other_are_refused(edit, message, tmp_path):
    with pytest.raises(InputError, match=message):
        reloaded(ensembles.phase_shift_keying(2, 30), tmp_path, edit)


def equal_kets(count, overlap, tmp_path):
    """A file whose kets are all equal, although its exact overlaps are not quite 1."""
    gram = [[1 if x == y else overlap for y in range(count)] for x in range(count)]
    path = tmp_path / "e.json"
    path.write_text(json.dumps({"states": [{"ket": [1]}] * count, "gram": gram}), encoding="utf-8")
    return Ensemble.load(path)


def equiangular_p_guess(m, defect):
    return (math.sqrt(m - (m - 1) * defect) + (m - 1) * math.sqrt(defect)) ** 2 / m**2


@pytest.mark.parametrize("count", [2, 33, 257])
def test_any_number_of_kets_that_miss_their_exact_overlaps(count, tmp_path):
    with pytest.raises(SolveError) as caught:
        solve(equal_kets(count, "0.999999999999", tmp_path))
    assert caught.value.lower <= equiangular_p_guess(count, 1e-12) <= caught.value.upper


def test_many_kets_that_fit_their_exact_overlaps_to_rounding_count_as_rounded(tmp_path):
    with pytest.warns(Notice, match="stay exact for up to 256 states"):
        ensemble = equal_kets(257, "1-1e-17", tmp_path)
    missed_by = equiangular_p_guess(257, 1e-17) - solve(ensemble).upper
    assert missed_by < contents_of(ensemble).stated.input_radius


@pytest.mark.parametrize(
    ("build", "typed"),
    [
        (lambda: ensembles.qam(4, "1/10"), {"photons": 0.1}),
        (lambda: ensembles.qam(4, 1, thermal="1/100"), {"thermal": 0.01}),
        (lambda: ensembles.coherent(["1/10", "3*i/10"]), {"amplitudes": [0.1, {"im": 0.3}]}),
    ],
)
def test_a_decimal_typed_into_a_constellation_is_exact(build, typed, tmp_path):
    loaded = reloaded(build(), tmp_path, lambda fields: fields["constellation"].update(typed))
    assert contents_of(loaded).stated.input_radius == contents_of(build()).stated.input_radius


def test_a_double_in_a_constellation_stays_rounded(tmp_path):
    assert contents_of(reloaded(ensembles.qam(4, 0.1), tmp_path)).stated.input_radius > 0
