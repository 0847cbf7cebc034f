import numpy as np
import pytest

from qsd_geometric import enclosing_ball, pivoting
from qsd_sdp.bench.generators import awkward_qubits
from qsd_sdp.bench.instances import POINT_SETS, point_set
from qsd_sdp.ensemble import contents_of


def assert_optimal(centers, radii, ball):
    """The optimality conditions: all inside, the support touching, and the centre in its hull."""
    reaches = np.linalg.norm(centers - ball.center[..., None, :], axis=-1) + radii
    slack = 3e-14 * (ball.radius + np.linalg.norm(ball.center, axis=-1))
    assert (reaches.max(axis=-1) <= ball.radius + slack).all()
    assert (np.take_along_axis(reaches, ball.support, -1).min(axis=-1) >= ball.radius - slack).all()
    assert ball.weights.min() >= 0
    assert np.abs(ball.weights.sum(axis=-1) - 1).max() < 1e-14
    held = np.take_along_axis(centers, ball.support[..., None], -2)
    assert (
        np.linalg.norm((ball.weights[..., None] * held).sum(axis=-2) - ball.center, axis=-1)
        <= slack
    ).all()


@pytest.mark.parametrize("kind", POINT_SETS)
@pytest.mark.parametrize("m", [1, 30, 8193, 100_001])
def test_large_sets_are_solved_the_same_way_every_time(kind, m):
    vectors, radii = point_set(kind, m)
    centers = vectors * radii[:, None]
    ball, again = enclosing_ball(centers, radii), enclosing_ball(centers, radii)
    assert_optimal(centers, radii, ball)
    assert (ball.center == again.center).all()
    assert (ball.support == again.support).all()


def test_outliers_that_no_sample_holds():
    centers = np.random.default_rng(0).normal(size=(200_000, 3))
    centers[[7, 199_999]] = [[50, 0, 0], [-30, 0, 0]]
    ball = enclosing_ball(centers, np.zeros(len(centers)))
    assert (ball.center.tolist(), ball.radius) == ([10, 0, 0], 40)


@pytest.mark.parametrize("shape", [(50, 4), (3, 7, 9), (2, 1), (40, 1), (20, 300), (17, 1100)])
def test_batch_axes(shape):
    rng = np.random.default_rng(1)
    centers, radii = rng.normal(size=(*shape, 3)), rng.random(shape)
    ball = enclosing_ball(centers, radii)
    assert ball.radius.shape == shape[:-1]
    assert_optimal(centers, radii, ball)


def test_a_batch_of_nearly_degenerate_problems():
    states = [
        s for s in (contents_of(awkward_qubits(seed)).states for seed in range(4000)) if len(s) == 6
    ]
    centers, radii = np.array([s.centers for s in states]), np.array([s.weights for s in states])
    assert_optimal(centers, radii, enclosing_ball(centers, radii))


def test_an_empty_batch():
    assert enclosing_ball(np.zeros((0, 4, 3)), np.zeros((0, 4))).center.shape == (0, 3)


@pytest.mark.parametrize(("scale", "offset"), [(1e-80, 0), (1e80, 0), (1, 1e6)])
def test_any_scale_and_position(scale, offset):
    rng = np.random.default_rng(2)
    centers, radii = scale * rng.normal(size=(20, 40, 3)) + offset, scale * rng.random((20, 40))
    assert_optimal(centers, radii, enclosing_ball(centers, radii))
    assert_optimal(centers[0], radii[0], enclosing_ball(centers[0], radii[0]))


def test_decimals_take_over_when_doubles_fail(monkeypatch):
    monkeypatch.setattr(pivoting, "_exchange_floats", lambda *_: None)
    vectors, radii = point_set("pure", 100)
    assert_optimal(vectors, radii, enclosing_ball(vectors, radii))


@pytest.mark.parametrize(
    ("centers", "radii", "message"),
    [
        ([[0, 0]], [1], "shape"),
        (np.zeros((0, 3)), [], "no balls"),
        ([[0, 0, 0]], [-1], "negative"),
        ([[0, 0, np.nan]], [1], "finite"),
        ([[0, 0, 0]], [np.inf], "finite"),
        ([[0, 0, 1j]], [1], "real"),
    ],
)
def test_bad_input(centers, radii, message):
    with pytest.raises(ValueError, match=message):
        enclosing_ball(centers, radii)
