"""Every number of the language can stand in a table's cell, and in a list on the command line."""

import json

import pytest

from qsd_sdp import Ensemble, InputError, Notice, prove, solve
from qsd_sdp.files.task_inputs import read_costs
from qsd_sdp.inputs.parameters.grids import read_grid


@pytest.mark.parametrize(
    ("text", "p_guess"),
    [
        ('x,y,z\n0,0,"max(0,1)"\n0,0,-1\n', 1),
        ("x;y;z\n0;0;max(1/3,1/4)\n0;0;-0,5\n", 17 / 24),
        ("x\ty\tz\n0\t0\tmin(1,2)/2\n0\t0\t-1\n", 7 / 8),
        ("x;y;z\n0;0;cases(1, 1 < 2, 0)\n0;0;-1\n", 1),
        ("max(0,1);0\n0,6;0,8\n", 0.9),
        ("max(0,1)\t0\n0\t1\n", 1),
        ("max(0,1) 0\n0 1\n", 1),
    ],
)
def test_commas_between_arguments(text, p_guess, write):
    assert solve(Ensemble.load(write("t.csv", text))).p_guess == pytest.approx(p_guess)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x;y;z\n0;0;min(0,5,1)\n0;0;-1\n", r"row 2, column 'z': a comma in 'min\(0,5,1\)'"),
        ("0;1\nmax(0,5, 1);0\n", r"row 2: a comma in 'max\(0,5, 1\)'"),
        ("max(0,1),0\n0,1\n1,0\n", "row 1: .* is no number"),
        ("max(0, 1) 0\n0 1\n1 0\n", "row 1: .* is no number"),
        ("1/0 tan(pi/2)\n0 1\n1 0\n", "row 1: '1/0' is no number"),
    ],
)
def test_a_doubtful_cell_is_refused(text, cause, write):
    with pytest.raises(InputError, match=cause):
        Ensemble.load(write("t.csv", text))


@pytest.mark.parametrize("row", ["0,max(1,2)", '0,"max(1,2)"', "0;max(1,2)", "0 max(1,2)"])
def test_costs(row, write):
    assert read_costs(write("c.txt", f"{row}\n")) == [["0", "max(1,2)"]]
    with pytest.raises(InputError, match="could be decimal"):
        read_costs(write("c.txt", "0;max(0,5,1)\n"))


@pytest.mark.parametrize(
    ("words", "number"),
    [
        (["trine", "--priors", "{},1/4,1/4"], "max(1/2,1/4)"),
        (["equiangular:m=2,overlap={}"], "max(0.5,0.2)"),
        (["trine", "--task", "inconclusive-rate:rate={}"], "cases(1/2,1==1,0)"),
        (["equiangular:m=2", "--task", "bayes:costs=0,{};1,0"], "min(1,1/2)"),
    ],
)
def test_lists_on_the_command_line(words, number, qsd):
    found, expected = (
        json.loads(qsd("solve", *(word.format(half) for word in words), "--json").stdout)["lower"]
        for half in (number, "1/2")
    )
    assert found == expected


def test_the_values_of_a_sweep():
    assert read_grid("p=max(1/2,1/4),1", whole=frozenset()).values == ["1/2", 1]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("1/cosh(1) tanh(1)\n1 0\n0 1\n", 3),
        ("tanh(100) 0\n0 1\n", 2),
        ("# gram\n1 tanh(100)/2\ntanh(100)/2 1\n", 2),
        ("x,y,z\n0,0,tanh(100)/10\n0,0,-1\n", 2),
        ("x,y,z,prior (%)\n0,0,1,tanh(100)*50%\n0,0,-1,50\n", 2),
        ("theta_rad,phi_rad\nacos(-1/3),0\n0,0\n", 2),
    ],
)
def test_a_cell_outside_the_provable_subset_is_rounded_for_good(text, count, write, tmp_path):
    with pytest.warns(Notice, match="nearest double"):
        ensemble = Ensemble.load(write("t.txt", text))
    ensemble.save(tmp_path / "saved.json")
    assert ensemble.priors == pytest.approx([1 / count] * count)
    for each in (ensemble, Ensemble.load(tmp_path / "saved.json")):
        assert 0 < prove(each, digits=6).input_radius < 1e-12
