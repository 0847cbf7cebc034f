from collections import Counter

import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st

from qsd_sdp import Ensemble, classify, ensembles, prove
from tests.cases import CASES, X, Z, at, bloch, letters, unitary


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.roles])
def test_known_roles_in_any_basis(name):
    ensemble, _, roles = CASES[name]
    u = unitary(ensemble.dim, 3)
    assert letters(classify(ensemble)) == roles
    assert (
        letters(classify(Ensemble(u @ ensemble.states[::-1] @ u.conj().T, ensemble.priors[::-1])))
        == roles[::-1]
    )


def with_a_third_level(ensemble):
    """Add a state orthogonal to all others, and turn the whole. The old states keep their roles."""
    states = np.pad(ensemble.states, ((0, 1), (0, 1), (0, 1)))
    states[-1, 2, 2] = 1
    u = unitary(3, 5)
    return Ensemble(u @ states @ u.conj().T, [*(0.7 * ensemble.priors), 0.3])


@pytest.mark.parametrize(
    "name",
    [
        "acute",
        "right-angled",
        "obtuse",
        "bb84",
        "six-state",
        "trine-and-pole",
        "cross-and-quadrant",
        "duplicates",
        "just-guess-touching",
        "collinear",
        "zero-prior",
    ],
)
def test_the_same_roles_in_a_qutrit(name):
    assert letters(classify(with_a_third_level(CASES[name].ensemble))) == CASES[name].roles + "g"


def test_roles_refer_to_the_span():
    padded = np.pad(CASES["obtuse"].ensemble.states, ((0, 0), (0, 2), (0, 2)))
    assert letters(classify(Ensemble(padded))) == "gug"


def test_a_role_beyond_the_accuracy_is_undecided():
    assert letters(classify(with_a_third_level(bloch([Z, (1 - 1e-7) * X, -Z])))) == "g?gg"


def test_the_qubit_tolerance():
    assert letters(classify(bloch([Z, (1 - 1e-7) * X, -Z]))) == "gug"
    assert letters(classify(bloch([Z, (1 - 1e-11) * X, -Z]))) == "gng"
    assert letters(classify(bloch([at(90), at(0), at(270 - 1e-3)]))) == "ggg"


def test_mirror_images_share_their_role_close_to_the_trivial_case():
    for p, angle in [(1 / 480, np.pi / 480), (1e-3, 0.02), (0.003, 0.004)]:
        roles = classify(ensembles.mirror_symmetric(p, angle))
        assert roles[0] == roles[1] == "guessable"


def test_a_hundred_thousand_states_that_all_touch():
    assert Counter(classify(ensembles.equatorial(100_000))) == {"guessable": 100_000}
    assert Counter(classify(ensembles.random_pure(100_000, 2))) == {"guessable": 100_000}
    angles = np.linspace(0, np.pi, 100_000)
    half = bloch(np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]))
    assert letters(classify(half)) == "g" + "n" * 99_998 + "g"


def test_many_qutrits_that_all_touch():
    assert set(classify(ensembles.random_pure(500, 3))) == {"guessable"}


LATTICE = [
    (x, y, z)
    for x in range(-3, 4)
    for y in range(-3, 4)
    for z in range(-3, 4)
    if x * x + y * y + z * z in (0, 9)
]


@pytest.mark.slow
@given(st.lists(st.sampled_from(LATTICE), min_size=1, max_size=6), st.booleans())
def test_agrees_with_exact_arithmetic_on_degenerate_input(points, antipode):
    points += [tuple(-value for value in points[0])] * antipode
    ensemble = Ensemble.from_bloch([[f"{value}/3" for value in point] for point in points])
    assert classify(ensemble) == prove(ensemble, digits=3).roles


@pytest.mark.parametrize("dim", [8, 12, 20, 30])
@pytest.mark.parametrize("noise", [0.05, 0.3])
def test_a_dominated_state_is_unguessable(dim, noise):
    shifts = [qutip.displace(dim, alpha) for alpha in (0.8, -0.8, 0.8j, 0.8)]
    states = [shift * qutip.thermal_dm(dim, noise) * shift.dag() for shift in shifts]
    assert letters(classify(Ensemble(states, [2, 2, 2, 1], normalize=True))) == "gggu"


def test_a_light_state_in_a_direction_of_its_own_is_not_dominated():
    roles = classify(Ensemble(np.eye(3), [0.5, 0.5, 1e-17]))
    assert roles[2] != "unguessable"
