import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

from qsd_sdp import InputError, SolveError, ensembles, solve_many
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
            yield client.get_executor(pure=False)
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
