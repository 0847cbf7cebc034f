"""CSV and TSV, as saved and as typed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qsd_sdp import Ensemble, InputError, Notice, prove, solve
from qsd_sdp.ensemble import contents_of
from qsd_sdp.files.tables.body import TableBody
from tests.cases import THREE_AXES
from tests.inputs.test_ensemble import RHO

PLAIN = 'label,prior,x,y,z\né,0.5,0,0,1\n"b, c",0.25,-0.6,0,0.8\n#3,0.25,0,1,0\n'
SEMICOLONS = "label;prior;x;y;z\né;0,5;0;0;1\nb, c;0,25;-0,6;0;0,8\n#3;0,25;0;1;0\n"
SAME = {
    "plain": PLAIN,
    "no last newline": PLAIN.strip(),
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-be"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "semicolons": SEMICOLONS,
    "excel hint": "sep=;\n" + SEMICOLONS,
    "tabs": SEMICOLONS.replace(";", "\t"),
    "quoted commas": PLAIN.replace("0.25", '"0,25"'),
    "title": "States as x, y, z, from Table 2\n\n" + PLAIN,
    "empty rows": PLAIN.replace("\n", "\n\n,,,,\n# a remark\n"),
    "trailing commas": PLAIN.replace("\n", ",\n"),
    "typed": " Z , Name,X,y, Prob ,notes\n"
    '1, é,0,0,50%,-\n4/5, "b, c",−0.6,0,1/4,\n0,#3 ,0,1,25 %\n',
    "percent column": PLAIN.replace("prior", "Prior (%)")
    .replace("0.25", "25")
    .replace("0.5", "50"),
    "row numbers": ',label,prior,x,y,z\n0,é,0.5,0,0,1\n1,"b, c",0.25,-0.6,0,0.8\n2,#3,0.25,0,1,0\n',
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_table_however_it_was_saved(name, write):
    ensemble = Ensemble.load(write("t.csv", SAME[name]))
    assert ensemble.labels == ("é", "b, c", "#3")
    assert ensemble.priors.tolist() == [0.5, 0.25, 0.25]
    assert contents_of(ensemble).states.data.tolist() == [[0, 0, 1], [-0.6, 0, 0.8], [0, 1, 0]]


def test_a_code_page_is_read_with_a_notice(write):
    with pytest.warns(Notice, match="Windows-1252"):
        assert Ensemble.load(write("t.csv", PLAIN.encode("cp1252"))).labels[0] == "é"


@pytest.mark.parametrize(
    "text",
    [
        "x,y,z\n0,0,1\n1,0,0\n0,1,0\n",
        "# x y z\n0 0 1\n1  0 0\n 0 1 0\n",
        "theta_deg,phi_deg\n0,0\n90,0\n90,90\n",
        "φ (°);θ (degrees)\n0;0\n0;90,0\n90;90\n",
        "theta,phi\n0,0\n90°,0\n90°,90°\n",
        "theta,phi\n0,0\npi/2,0\nπ/2,pi/2\n",
        f"theta [rad],phi_rad\n0,0\n{np.pi / 2},0\n{np.pi / 2},{np.pi / 2}\n",
    ],
)
def test_coordinates_and_angles(text, write):
    ensemble = Ensemble.load(write("t.tsv", text))
    assert np.abs(ensemble.states - RHO).max() < 1e-15
    assert solve(ensemble).p_guess == pytest.approx(THREE_AXES, abs=1e-15)


def test_degrees_are_exact(write):
    assert (
        str(prove(Ensemble.load(write("t.csv", "theta_deg,phi_deg\n90,0\n90,120\n90,240\n"))).exact)
        == "2/3"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0,1\n1,0,0\n", "no header"),
        ("x,y\n0,1\n", "no header"),
        ("x,y,z\n", "no states"),
        ("1,0,0\nx,y,z\n0,0,1\n", "row 1: it holds numbers"),
        ("x,y,z,chance\n0,0,1,1\n", "row 1: unknown column 'chance'"),
        ("x,y,z,prior,P\n0,0,1,1,1\n", "column 'P' repeats 'prior'"),
        ("x,y,z,\n0,0,1,0.9\n1,0,0,0.1\n", "column 4 has values but no name"),
        ("x,y,z,theta_deg,phi_deg\n0,0,1,0,0\n", "both coordinates and angles"),
        ("T\n\nx,y,z\n0,0,1\n\n0,,1\n", "row 6, column 'y': the cell is empty"),
        ("x,y,z\n0,0,1\n1,0", "row 3, column 'z': the cell is empty"),
        ("x,y,z\n0,6,0,0,8\n", "row 2: it has 5 cells.*semicolons"),
        ("x,y,z\n0,0,one\n", "row 2, column 'z': cannot read 'one'"),
        ("x,y,z\n0,0,(0.8)\n", "row 2, column 'z': spreadsheets write a negative"),
        ("label,p,x,y,z\nA,1,0,0,1\nTotal,1,0,0,1\n\n", "row 3: 'Total' looks like a row of sums"),
        ("label,x,y,z\nA,0,0,1,0\nB,0,1\n", "row 2: it has 5 cells"),
        ("x,y,z\n0,0,1_0\n", "row 2, column 'z'"),
        ("x,y,z\n0,0,1\n\n0,nan,0\n", "row 4: .*NaN"),
        ("x,y,z\n0,0,1\n\n0.7100,0.7100,0\n", "row 4: .*--normalize"),
        ("x,y,z\n0.8,0.7,0\n", "row 2: .*--normalize"),
        (
            "prior,x,y,z\n0.330,0,0,1\n0.330,1,0,0\n0.335,0,1,0\n",
            "column 'prior': the priors sum to 0.995",
        ),
        ("theta,phi\n0,0\n1.57,0\n", "row 3, column 'theta': '1.57' could be degrees or radians"),
        ("theta_rad,phi_rad\n90,0\n", "row 2, column 'theta_rad': this is not an angle"),
        ("theta_deg,phi_deg\npi/2,0\n", "row 2.*is in radians"),
    ],
)
def test_errors_name_the_row(text, message, write):
    with pytest.raises(InputError, match=f"t.csv: .*{message}"):
        Ensemble.load(write("t.csv", text))


def test_typed_rounding(write):
    text = "prior,x,y,z\n0.333,0.5774,0.5774,0.5774\n0.333,-0.7072,0.7071,0\n3.33e-1,0,0,0.9999\n"
    with pytest.warns(Notice, match="rescaled the states and the priors") as notices:
        ensemble = Ensemble.load(write("t.csv", text.replace("-0.7072,0.7071", "-0.866,0.501")))
    assert len(notices) == 1
    assert np.linalg.norm(contents_of(ensemble).states.data, axis=1) == pytest.approx(
        [1, 1, 0.9999], abs=1e-15
    )
    assert ensemble.priors == pytest.approx([1 / 3] * 3, abs=1e-15)


def test_normalize_takes_counts_but_not_an_ambiguous_one(write):
    assert Ensemble.load(
        write("t.csv", "p,x,y,z\n30,0,0,2\n10,1,0,0\n"), normalize=True
    ).priors.tolist() == [
        0.75,
        0.25,
    ]
    with pytest.raises(InputError, match=r"row 2: .*thousands"):
        Ensemble.load(write("t.csv", "p\tx\ty\tz\n1,500\t0\t0\t1\n500\t1\t0\t0\n"), normalize=True)


NUMBERS = st.tuples(
    st.sampled_from(["{:.3f}", "{:.0f}", "{:g}", "{:.2e}", "{:.0E}", " {!r} "]),
    st.floats(-1, 1, width=16),
)
LABELS = st.sampled_from(["", "e.5e3", '"a,1.5"', '"x""y"', "é", '5"'])


@given(
    st.lists(
        st.tuples(LABELS, NUMBERS, NUMBERS, st.sampled_from(["\n", "\n\n"])), min_size=1, max_size=5
    )
)
def test_the_fast_reader_equals_the_slow_one(rows):
    text = "".join(
        f"{label},{a[0].format(a[1])},{b[0].format(b[1])}{end}" for label, a, b, end in rows
    )
    body = TableBody(text, ",", 2, ["label", "a", "b"])
    assert body.plain_values([1, 2]).T.tolist() == [body.numbers(k).values.tolist() for k in (1, 2)]
    assert body.typed_errors([1, 2], None, True) == pytest.approx(
        body.typed_errors([1, 2], None, False), rel=1e-9
    )


def test_a_long_table_names_the_right_row(write):
    lines = [f"s{k},0.577351,0.577350,0.577350" for k in range(30_000)]
    with pytest.warns(Notice):
        assert (
            Ensemble.load(write("t.csv", "\n".join(["label,x,y,z", *lines]))).labels[-1] == "s29999"
        )
    lines[25_000] = "bad,0.577360,0.577350,0.577350"
    with pytest.raises(InputError, match=r"row 25002: state 25000 \('bad'\)"):
        Ensemble.load(write("t.csv", "\n".join(["label,x,y,z", *lines])))
