import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

from qsd_sdp import InputError, Solution, SolveError, ensembles, solve_many, square_root_measurement
from tests.cases import ROOT

SIZES = [2 + k % 50 for k in range(300)]


@pytest.fixture(scope="module", params=["here", "threads", "processes", "dask"])
def executor(request):
    if request.param == "here":
        yield None
    elif request.param == "dask":
        options = {
            "host": "127.0.0.1",
            "dashboard_address": "127.0.0.1:0",
            "worker_dashboard_address": "127.0.0.1:0",
        }
        with (
            LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
            Client(cluster) as client,
        ):
            yield client
    else:
        spawn = multiprocessing.get_context("spawn")
        with (
            ThreadPoolExecutor(2)
            if request.param == "threads"
            else ProcessPoolExecutor(2, spawn) as pool
        ):
            yield pool


def test_results_come_in_order(executor):
    found = solve_many(map(ensembles.equatorial, SIZES), executor=executor)
    assert [each.p_guess for each in found] == pytest.approx([2 / m for m in SIZES], rel=1e-12)
    assert found[5].povm.shape == (7, 2, 2)


def test_an_ensemble_from_a_table_travels_with_its_labels(executor):
    (found,) = solve_many(
        [ensembles.Ensemble.load(ROOT / "examples" / "unequal.csv")], executor=executor
    )
    assert "\nC " in repr(found)


def test_an_error_names_the_ensemble(executor):
    items = [ensembles.trine(), ensembles.bb84(), ensembles.double_trine()]
    with pytest.raises(InputError, match=r"^ensemble 2: .*qubits only"):
        solve_many(items, "miniball", executor=executor)
    with pytest.raises(SolveError, match=r"^ensemble 0: ") as caught:
        solve_many(items[:1], tol=1e-17, executor=executor)
    assert 0.6 < caught.value.lower <= 2 / 3 <= caught.value.upper < 0.7


def test_progress_goes_to_standard_error(capsys):
    solve_many([ensembles.trine()] * 3)
    assert capsys.readouterr() == ("", "")
    solve_many([ensembles.trine()] * 3, progress=True)
    out, err = capsys.readouterr()
    assert (out, "3/3" in err) == ("", True)


def test_odd_input():
    assert solve_many([]) == []
    with pytest.raises(InputError, match="ensemble 1: expected an Ensemble"):
        solve_many([ensembles.trine(), "bb84"])


def test_errors_can_take_their_ensembles_places(executor):
    items = [ensembles.equatorial(m) for m in SIZES * 2]
    items[7], items[590] = "no ensemble", ensembles.double_trine()
    found = solve_many(items, "miniball", executor=executor, on_error="return")
    errors = {index: each for index, each in enumerate(found) if isinstance(each, InputError)}
    assert {index: error.index for index, error in errors.items()} == {7: 7, 590: 590}
    assert "ensemble 590: the miniball back end takes qubits only" in str(errors[590])
    assert found[591].p_guess == pytest.approx(2 / SIZES[291])
    assert sum(isinstance(each, Solution) for each in found) == 598


@pytest.mark.slow
def test_a_raised_error_carries_its_index_and_the_finished_solutions(executor):
    items = [ensembles.bb84()] * 10_000
    items[9_990] = ensembles.double_trine()
    with pytest.raises(InputError) as caught:
        solve_many(items, "miniball", executor=executor)
    solutions = caught.value.solutions
    assert (caught.value.index, len(solutions), solutions[9_990]) == (9_990, 10_000, None)
    assert solutions[9_989].p_guess == pytest.approx(0.5)
    assert executor is not None or None not in solutions[:9_990]


def dies_on_five_states(ensemble):
    if len(ensemble) == 5:
        os._exit(1)
    return square_root_measurement(ensemble), None


@pytest.mark.parametrize("on_error", ["raise", "return"])
def test_a_dead_worker_loses_no_finished_solution(on_error):
    items = [ensembles.equatorial(m) for m in (2, 3, 4, 5, 6)]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        try:
            found = solve_many(items, dies_on_five_states, executor=pool, on_error=on_error)
            error = found[3]
        except SolveError as raised:
            found, error = raised.solutions, raised
    assert [each.p_guess for each in found[:3]] == pytest.approx([1, 2 / 3, 1 / 2])
    assert (error.index, "BrokenProcessPool" in str(error)) == (3, True)


def test_ctrl_c_keeps_the_finished_solutions():
    def stops_at_four_states(ensemble):
        if len(ensemble) == 4:
            raise KeyboardInterrupt
        return square_root_measurement(ensemble), None

    with pytest.raises(KeyboardInterrupt) as caught:
        solve_many([ensembles.trine(), ensembles.bb84()], stops_at_four_states)
    assert [each and each.p_guess for each in caught.value.solutions] == [
        pytest.approx(2 / 3),
        None,
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"on_error": "ignore"}, "on_error must be"),
        ({"on_error": "return", "tol": 2}, "tol must be"),
        ({"on_error": "return", "backend": "fast"}, "unknown back end"),
        ({"executor": 4}, "expected an Executor"),
    ],
)
def test_a_mistake_in_the_options_is_raised_once(options, message):
    with pytest.raises(InputError, match=message):
        solve_many([ensembles.trine()], **options)
