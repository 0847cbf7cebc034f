"""The manual's examples run, its links lead somewhere, and the package imports lightly."""

import doctest
import json
import re
import shlex
import shutil
import subprocess
import sys
from fractions import Fraction

import pytest

import qsd_sdp
from qsd_sdp.verification import meanings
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
        commands, _, remark = line.partition("  # ")
        for command in commands.split(" && "):
            if command.startswith("qsd "):
                run_as_remarked(qsd, shlex.split(command)[1:], remark)


def run_as_remarked(qsd, words, remark):
    """A remark may give the exit status, or start with the value."""
    if claimed := re.match(r"[\d./]+", remark):
        words = [*words, "--json"]
    result = qsd(*words)
    assert result.exit_code == (1 if remark == "exit status 1" else 0), words
    if claimed:
        fields = json.loads(result.stdout)
        is_cross_check = "solutions" in fields
        solutions = fields["solutions"].values() if is_cross_check else [fields]
        for solution in solutions:
            assert solution["value"] == pytest.approx(float(Fraction(claimed[0])), abs=5e-7), words


@pytest.mark.parametrize("page", ["files.md", "first-steps.md", "validating.md"])
def test_the_files_that_a_page_shows_are_read(page, tmp_path, qsd):
    path = tmp_path / "example"
    texts = blocks(ROOT / "docs" / page, "json") + blocks(ROOT / "docs" / page, "text")
    assert texts
    for text in texts:
        path.write_text(text, encoding="utf-8")
        if '"povm"' in text:
            result = qsd("verify", "trine", "--povm", path)
        elif '"domain"' in text:
            result = qsd("solve", f"{path}:p=1/3,a=1")
        else:
            result = qsd("solve", path)
        assert result.exit_code == 0, text


def test_the_manual_defines_every_check():
    text = (ROOT / "docs" / "mathematics.md").read_text(encoding="utf-8")
    assert [
        name for name in meanings.MINIMUM_ERROR | meanings.TASKS if f"`{name}`" not in text
    ] == []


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
