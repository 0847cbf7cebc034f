"""The manual's examples run, its links lead somewhere, and the package imports lightly."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys

import pytest

import qsd_sdp
from tests.cases import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("```(pycon|sh)", p.read_text(encoding="utf-8"))],
    ids=lambda p: p.name,
)
def test_examples(page, tmp_path, monkeypatch, qsd):
    """The Python sessions run first, then each `qsd` command."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    session = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, page.name, 0
    )
    assert (
        doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
        .run(session)
        .failed
        == 0
    )
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("qsd "):
            status = 1 if line.endswith("# exit status 1") else 0
            assert qsd(*shlex.split(line, comments=True)[1:]).exit_code == status, line


def test_no_python_example_escapes_the_test():
    assert not [page.name for page in PAGES if blocks(page, "python")]


def test_the_sweep_example():
    result = subprocess.run(
        [sys.executable, ROOT / "examples" / "sweep.py"],
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    assert result.stdout.splitlines()[-1] == "p = 0.50: P_guess = 0.933013"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_everything_public():
    named = set(re.findall(r"`(\w+)[`(]", (ROOT / "docs" / "api.md").read_text(encoding="utf-8")))
    assert [
        name for name in (*qsd_sdp.__all__, *qsd_sdp.ensembles.__all__) if name not in named
    ] == []


def test_importing_and_solving_load_no_heavy_library():
    code = (
        "import sys, qsd_sdp; qsd_sdp.solve(qsd_sdp.ensembles.trine());"
        "print({'cvxpy', 'sympy', 'matplotlib', 'flint', 'scipy'} & set(sys.modules))"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, encoding="utf-8", check=True
        ).stdout
        == "set()\n"
    )
