"""The names in docs/api.md that concern minimum error. Tasks and families have their own files."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure

import qsd_geometric
import qsd_sdp
from qsd_sdp import Ensemble, ensembles
from qsd_sdp.teaching import plots

from .support import assert_is_a_povm, assert_prints_and_is_frozen, is_html

HELSTROM = (1 + math.sqrt(0.5)) / 2
ZERO_PLUS = [[1, 0], ["1/sqrt(2)", "1/sqrt(2)"]]
CHECKS = {
    "effects_hermitian",
    "effects_positive",
    "effects_complete",
    "sigma_hermitian",
    "sigma_feasible",
    "complementary_slackness",
    "gap",
    "povm_only",
}


def equiangular_optimum(m, overlap):
    """P_guess of m equiprobable kets with one real overlap."""
    return (math.sqrt(1 + (m - 1) * overlap) + (m - 1) * math.sqrt(1 - overlap)) ** 2 / m**2


def test_an_ensemble_from_each_constructor(tmp_path):
    Ensemble(ZERO_PLUS, labels=["0", "+"]).save(tmp_path / "e.json")
    built = [
        Ensemble([[2, 0], [1, 1]], [3, 3], labels=["0", "+"], normalize=True),
        Ensemble.from_bloch([[0, 0, 1], [1, 0, 0]], [0.5, 0.5], labels=["0", "+"]),
        Ensemble.from_weighted([np.diag([0.5, 0]), np.full((2, 2), 0.25)], labels=["0", "+"]),
        Ensemble.from_gram([[1, 0.5**0.5], [0.5**0.5, 1]], [0.5, 0.5], labels=["0", "+"]),
        Ensemble.load(tmp_path / "e.json", normalize=False),
    ]
    for ensemble in built:
        assert (len(ensemble), ensemble.dim, ensemble.labels) == (2, 2, ("0", "+"))
        assert ensemble.priors.tolist() == [0.5, 0.5]
        assert ensemble.states.shape == (2, 2, 2)
        assert np.trace(ensemble.states[0] @ ensemble.states[1]) == pytest.approx(0.5)
        assert not ensemble.priors.flags.writeable
        assert not ensemble.states.flags.writeable


@pytest.mark.parametrize(
    ("name", "count", "dim", "p_guess"),
    [
        ("trine", 3, 2, 2 / 3),
        ("bb84", 4, 2, 1 / 2),
        ("six_state", 6, 2, 1 / 3),
        ("tetrahedron", 4, 2, 1 / 2),
        ("double_trine", 3, 4, 1 / 2 + math.sqrt(2) / 3),
        ("equatorial", 8, 2, 1 / 4),
        ("mirror_symmetric", 3, 2, 44 / 65),
        ("equiangular", 3, 3, 8 / 9),
        ("phase_shift_keying", 4, 4, 0.73825805045791160866),
        ("pulse_position", 4, 4, equiangular_optimum(4, math.exp(-1))),
    ],
)
def test_named_families(name, count, dim, p_guess):
    ensemble = getattr(ensembles, name)()
    assert (len(ensemble), ensemble.dim) == (count, dim)
    assert qsd_sdp.solve(ensemble).p_guess == pytest.approx(p_guess, rel=1e-9)


def test_constellations():
    binary = ensembles.coherent([1, -1], [0.25, 0.75])
    helstrom = (1 + math.sqrt(1 - 0.75 * math.exp(-4))) / 2
    assert qsd_sdp.solve(binary).p_guess == pytest.approx(helstrom)
    assert len(ensembles.qam()) == 16
    for thermal in (0, 0.01):
        # Four points on a square grid also lie on a circle.
        square = qsd_sdp.solve(ensembles.qam(4, 0.1, thermal=thermal))
        circle = qsd_sdp.solve(ensembles.phase_shift_keying(4, 0.1, thermal=thermal))
        assert square.p_guess == pytest.approx(circle.p_guess)
    # A thermal state with N noise photons has the purity 1 / (2N + 1).
    noisy = ensembles.coherent([0.1, -0.1], thermal=0.05).states[0]
    assert np.trace(noisy @ noisy) == pytest.approx(1 / 1.1)


def test_copies_and_their_blocks():
    single = Ensemble.from_bloch([[0, 0, 0.8], [0.8, 0, 0]])
    copies = single.copies(2)
    products = np.array([np.kron(state, state) for state in single.states])
    assert (len(copies), copies.dim) == (2, 4)
    assert copies.states == pytest.approx(products)
    found = qsd_sdp.solve(copies)
    assert qsd_sdp.verify(Ensemble(products), found.povm, found.sigma).ok
    blocks = {block.name: block for block in found.blocks}
    assert (blocks["spin 1"].multiplicity, blocks["spin 1"].sigma.shape) == (1, (3, 3))
    scores = [np.einsum("xij,xji->", block.povm, block.rewards) for block in found.blocks]
    assert sum(scores) == pytest.approx(found.p_guess)


def test_a_tiny_error():
    binary, error = ensembles.phase_shift_keying(2, photons=20), math.exp(-80) / 4
    for found in [
        qsd_sdp.solve(binary, error_tol=1e-9),
        *qsd_sdp.solve_many([binary], error_tol=1e-9),
    ]:
        assert found.p_error == pytest.approx(error, rel=1e-9, abs=0)
        assert found.error_lower <= found.p_error <= found.error_upper
        assert found.error_upper - found.error_lower <= 1e-9 * found.error_upper


@pytest.mark.parametrize("suffix", [".json", ".npz", ".mat"])
def test_a_solution_is_saved_and_loaded(suffix, tmp_path):
    found = qsd_sdp.solve(ensembles.trine())
    found.save(tmp_path / f"result{suffix}")
    loaded = qsd_sdp.Solution.load(tmp_path / f"result{suffix}")
    assert isinstance(loaded, qsd_sdp.Solution)
    assert (loaded.p_guess, loaded.lower, loaded.upper) == (found.p_guess, found.lower, found.upper)
    assert loaded.povm == pytest.approx(found.povm)


def test_a_seed_gives_the_same_random_states_in_every_release():
    gaussian = np.random.default_rng(7).normal(size=(2, 3, 2)) @ [1, 1j]
    first = np.outer(gaussian[0], gaussian[0].conj()) / np.vdot(gaussian[0], gaussian[0])
    pure = ensembles.random_pure(2, 3, seed=7, priors=[0.25, 0.75])
    mixed = ensembles.random_mixed(2, 3, rank=1, seed=7, priors=[0.25, 0.75])
    for ensemble in (pure, mixed):
        assert ensemble.states[0] == pytest.approx(first)
        assert ensemble.priors.tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("backend", "solver", "ran", "case"),
    [
        ("auto", None, "miniball", None),
        ("miniball", None, "miniball", None),
        ("analytic", None, "analytic", 2),
        ("native", None, "native", None),
        ("sdp", "CLARABEL", "sdp", None),
        ("socp", "SCS", "socp", None),
    ],
)
def test_a_solution(backend, solver, ran, case):
    found = qsd_sdp.solve(Ensemble(ZERO_PLUS), backend, solver=solver, tol=1e-7, time_limit=600)
    assert isinstance(found, qsd_sdp.Solution)
    assert found.lower <= HELSTROM <= found.upper <= found.lower + 1e-7 * found.upper
    assert found.lower <= found.p_guess <= found.upper
    assert found.value == found.p_guess
    assert found.p_error == pytest.approx(1 - HELSTROM)
    assert found.error_lower <= 1 - HELSTROM <= found.error_upper
    assert not found.blocks
    assert found.min_entropy == pytest.approx(-math.log2(HELSTROM))
    assert found.povm.sum(axis=0) == pytest.approx(np.eye(2))
    assert np.trace(found.sigma) == pytest.approx(HELSTROM)
    assert found.support.tolist() == [0, 1]
    assert (found.backend, found.solver, found.case) == (ran, solver, case)
    assert found.verification.ok
    assert found.timings["solve"] > 0
    assert found.timings["verify"] > 0
    assert_prints_and_is_frozen(found, "p_guess")


def test_a_callable_as_the_back_end():
    def mine(ensemble):
        return qsd_sdp.square_root_measurement(ensemble), None

    found = qsd_sdp.solve(ensembles.trine(), mine)
    assert (found.backend, found.p_guess) == ("mine", pytest.approx(2 / 3))


def test_solve_many():
    family = [ensembles.equatorial(m) for m in (2, 4)]
    with ThreadPoolExecutor(2) as pool:
        found = qsd_sdp.solve_many(
            family, "socp", executor=pool, progress=False, solver="SCS", tol=1e-6, time_limit=600
        )
    assert isinstance(found, list)
    assert [each.p_guess for each in found] == pytest.approx([1, 0.5])


def test_solve_many_says_which_ensemble_failed():
    # The analytic back end takes only qubits, so the second ensemble is refused.
    family = [ensembles.trine(), ensembles.equiangular()]
    first, second = qsd_sdp.solve_many(family, "analytic", on_error="return")
    assert isinstance(first, qsd_sdp.Solution)
    assert isinstance(second, qsd_sdp.InputError)
    assert second.index == 1
    with pytest.raises(qsd_sdp.QSDError) as caught:
        qsd_sdp.solve_many(family, "analytic")
    assert (caught.value.index, caught.value.solutions[1]) == (1, None)
    assert caught.value.solutions[0].p_guess == pytest.approx(2 / 3)


def test_a_verification():
    ensemble = Ensemble(ZERO_PLUS)
    best = qsd_sdp.solve(ensemble)
    right = qsd_sdp.verify(ensemble, povm=best.povm, sigma=best.sigma, tol=1e-9)
    assert isinstance(right, qsd_sdp.Verification)
    assert (right.ok, bool(right), right.optimality_judged) == (True, True, True)
    assert right.lower <= HELSTROM <= right.upper
    assert right.score == pytest.approx(HELSTROM)
    assert {check.name for check in right.checks} >= CHECKS
    assert set(right) >= CHECKS
    assert "gap" in right
    gap = right["gap"]
    assert (gap.name, gap.limit, gap.ok, gap.state) == ("gap", 1e-9, True, None)
    assert 0 <= gap.residual <= gap.limit
    assert_prints_and_is_frozen(right, "ok")

    wrong = qsd_sdp.verify(ensemble, [np.eye(2), np.zeros((2, 2))])
    assert (wrong.ok, bool(wrong), wrong["povm_only"].state) == (False, False, 1)
    feasible = qsd_sdp.verify(ensemble, sigma=np.eye(2) / 2)
    assert (feasible.ok, feasible.optimality_judged, feasible.score) == (True, False, None)


def test_a_cross_check():
    def guesses(ensemble):
        return [np.eye(4), np.zeros((4, 4)), np.zeros((4, 4))], None

    ensemble = ensembles.double_trine()
    result = qsd_sdp.cross_check(ensemble, ["native", "sdp/SCS", "analytic"], time_limit=600)
    assert isinstance(result, qsd_sdp.CrossCheck)
    assert (result.ok, bool(result), result.status) == (True, True, "pass")
    assert not result.less_accurate
    assert list(result.solutions) == ["native", "sdp/SCS"]
    assert (list(result.skipped), dict(result.failed)) == (["analytic"], {})
    (pair,) = result.comparisons
    assert (pair.first, pair.second, pair.ok) == ("native", "sdp/SCS", True)
    assert pair.p_guess_difference <= pair.p_guess_limit
    assert pair.sigma_difference <= pair.sigma_limit
    assert_prints_and_is_frozen(result, "ok")

    wrong = qsd_sdp.cross_check(ensemble, ["native", "sdp/SCS", guesses])
    assert (wrong.ok, wrong.status, list(wrong.failed)) == (False, "fail", ["guesses"])
    alone = qsd_sdp.cross_check(ensemble, ["native"])
    assert (alone.ok, alone.status) == (False, "incomplete")


def test_roles():
    roles = qsd_sdp.classify(Ensemble.from_bloch([[0, 0, 1], [1, 0, 0], [0, 0, 0], [0, 0, -1]]))
    assert roles == ["guessable", "nearly-guessable", "unguessable", "guessable"]
    assert roles[:3] == [
        qsd_sdp.Role.GUESSABLE,
        qsd_sdp.Role.NEARLY_GUESSABLE,
        qsd_sdp.Role.UNGUESSABLE,
    ]
    assert qsd_sdp.Role.UNDECIDED == "undecided"


def test_constructions_on_povms():
    six = ensembles.six_state()
    povm = qsd_sdp.square_root_measurement(six)
    assert povm == pytest.approx(six.states / 3)
    reduced = qsd_sdp.reduce_povm(six, povm)
    assert reduced.any(axis=(1, 2)).sum() <= 4
    assert qsd_sdp.verify(six, reduced).ok


def test_a_dilation():
    povm = qsd_sdp.square_root_measurement(ensembles.trine())
    assert_is_a_povm(povm)
    unitary = qsd_sdp.dilate(povm)
    assert unitary.conj().T @ unitary == pytest.approx(np.eye(6))
    # The system is the first factor, and the ancilla starts in its first state. Each effect is
    # 2/3 times a projector, so its square root is the effect times sqrt(3/2).
    roots = unitary.reshape(2, 3, 2, 3)[..., 0].transpose(1, 0, 2)
    assert roots == pytest.approx(povm * math.sqrt(1.5), abs=1e-7)


def test_a_proof(tmp_path):
    proof = qsd_sdp.prove(ensembles.trine(), digits=12, time_limit=600)
    assert isinstance(proof, qsd_sdp.Proof)
    assert isinstance(proof.lower, Fraction)
    assert isinstance(proof.upper, Fraction)
    assert proof.lower <= Fraction(2, 3) <= proof.upper < proof.lower + Fraction(1, 10**12)
    assert (proof.digits, proof.exact, proof.latex) == (12, sympy.Rational(2, 3), r"\frac{2}{3}")
    assert proof.sigma == sympy.eye(2) / 3
    assert sum(proof.povm, sympy.zeros(2)) == sympy.eye(2)
    assert proof.roles == ["guessable"] * 3
    assert isinstance(proof.statement, str)
    assert (proof.input_radius, proof.candidate) == (0, None)
    assert sympy.solve(proof.minimal_polynomial) == [sympy.Rational(2, 3)]
    assert (proof.judge("2/3"), proof.judge(Fraction(3, 4))) == ("proved", "refuted")
    assert_prints_and_is_frozen(proof, "lower")
    proof.save(tmp_path / "proof.json")
    saved = json.loads((tmp_path / "proof.json").read_text(encoding="utf-8"))
    assert saved.keys() >= {"format", "statement", "lower", "upper", "ensemble", "povm", "sigma"}


def test_a_proof_without_an_algebraic_value():
    proof = qsd_sdp.prove(ensembles.mirror_symmetric("2/5", 1))
    # A later release may find this closed form, so the pin allows both answers.
    assert proof.exact is None or float(proof.exact) == pytest.approx(0.4 * (1 + math.sin(2)))
    if proof.exact is None:
        assert proof.latex is proof.minimal_polynomial is None
        assert proof.sigma is proof.povm is proof.roles is None
    assert proof.judge("2/5*(1+sin(2))") in ("consistent", "proved")


def test_a_proof_about_rounded_input():
    proof = qsd_sdp.prove(Ensemble([[1, 0], [0.6, 0.8]]))
    assert 0 < proof.input_radius < 1e-14
    assert (proof.judge("9/10"), proof.judge("0.9001")) == ("consistent", "refuted")


def test_a_formula_check():
    domain = {"m": range(1, 5)}
    result = qsd_sdp.check_formula(ensembles.equatorial, lambda m: 2 / m, domain, samples=9, seed=1)
    assert isinstance(result, qsd_sdp.FormulaCheck)
    assert (result.ok, bool(result), result.counterexample) == (False, False, {"m": 1})
    assert (result.points, result.skipped, result.noisy, result.claimed) == (4, 0, 0, 2)
    assert (result.worst_deviation, result.lower, result.upper) == pytest.approx((1, 1, 1))
    assert_prints_and_is_frozen(result, "ok")
    assert qsd_sdp.check_formula(ensembles.equatorial, 2 / sympy.Symbol("m"), {"m": range(2, 5)}).ok


def test_an_explanation(tmp_path):
    result = qsd_sdp.explain(ensembles.trine(), typeset=False)
    assert isinstance(result, qsd_sdp.Explanation)
    assert result.solution.p_guess == pytest.approx(2 / 3)
    assert result.roles == ["guessable"] * 3
    assert all(isinstance(rung.name, str) for rung in result.ladder)
    primal = [rung.value for rung in result.ladder if rung.side == "primal"]
    dual = [rung.value for rung in result.ladder if rung.side == "dual"]
    assert (max(primal), min(dual)) == pytest.approx((2 / 3, 2 / 3))
    assert_prints_and_is_frozen(result, "roles")
    result.save(tmp_path / "page.html")
    assert is_html(tmp_path / "page.html")


def test_an_enclosing_ball():
    ball = qsd_geometric.enclosing_ball([[0, 0, 0], [4, 0, 0]], [1, 3])
    assert isinstance(ball, qsd_geometric.EnclosingBall)
    assert (ball.center.tolist(), ball.radius) == ([3, 0, 0], 4)
    assert set(ball.support[:2]) == {0, 1}
    assert ball.support[2:].tolist() == [ball.support[0]] * 2
    assert sorted(ball.weights) == [0, 0, 0.25, 0.75]
    assert qsd_geometric.enclosing_ball(np.zeros((5, 2, 3)), np.ones((5, 2))).radius.shape == (5,)
    with pytest.raises(ValueError):
        qsd_geometric.enclosing_ball([[0, 0]], [1])


def test_each_plot_returns_the_axes_it_was_given():
    pair = Ensemble.from_bloch([[0, 0, 1], [0, 0, -0.5]], [0.4, 0.6])
    square = {"p": (0, 0.5), "angle": (0, 1)}
    for draw, projection in [
        (lambda ax: plots.plot_interior_ball(pair, ax), None),
        (lambda ax: plots.plot_enclosing_ball(pair, ax, trial=np.eye(2) / 2), None),
        (lambda ax: plots.plot_bloch(pair, ax, view=(20, -50), typeset=True), "3d"),
        (lambda ax: plots.plot_equidistant_curves(pair, ax), None),
        (lambda ax: plots.plot_light_cones(pair, ax), None),
        (lambda ax: plots.plot_bounds(pair, ax), None),
        (
            lambda ax: plots.plot_guess_map(ensembles.mirror_symmetric, square, ax, resolution=3),
            None,
        ),
    ]:
        ax = Figure().add_subplot(projection=projection)
        assert draw(ax) is ax
        assert ax.has_data()


def test_errors_and_the_notice(tmp_path):
    assert issubclass(qsd_sdp.InputError, qsd_sdp.QSDError)
    assert issubclass(qsd_sdp.InputError, ValueError)
    assert issubclass(qsd_sdp.SolveError, qsd_sdp.QSDError)
    assert issubclass(qsd_sdp.Notice, Warning)
    with pytest.raises(qsd_sdp.InputError):
        Ensemble([[1, 1]])
    with pytest.raises(qsd_sdp.SolveError) as caught:
        qsd_sdp.solve(ensembles.trine(), tol=1e-17)
    assert 0.6 < caught.value.lower <= 2 / 3 <= caught.value.upper < 0.7
    (tmp_path / "e.json").write_text('{"states": [{"ket": [0.7071, 0.7071]}]}', encoding="utf-8")
    with pytest.warns(qsd_sdp.Notice):
        Ensemble.load(tmp_path / "e.json")
