"""The user's own contestants: a Python function, or a program that reads an SDPA file."""

import hashlib
import importlib
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from qsd_sdp.bench.contestants.attempts import Attempt, Missing
from qsd_sdp.bench.contestants.peers import from_real_blocks
from qsd_sdp.bench.contestants.roster import CONTEST, Contestant
from qsd_sdp.core.arrays import Array
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, excerpt
from qsd_sdp.solving.sdpa import write_sdpa

_PROBLEM = "{problem}"
_SOLUTION = "{solution}"
_CODE = (".py", ".so", ".pyd")
_OBJECTIVE = re.compile(r"(?i)obj[a-z ]*[:=]?\s*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)")
_PRIMAL = 2  # In a solution file, the number of the matrix that holds the effects.


def function(name: str) -> Contestant:
    """The contestant for ``module:function``. Only the child process imports the module."""
    parts = name.replace(":", ".").split(".")
    if name.count(":") != 1 or not all(part.isidentifier() for part in parts):
        raise InputError(f"--add takes MODULE:FUNCTION, not {excerpt(name)}")
    module, _, attribute = name.partition(":")
    run, version = partial(_call, module, attribute), partial(_function_version, module, attribute)
    return Contestant(name, CONTEST, run, version, user_supplied=True)


def _function_version(module: str, attribute: str) -> str:
    """The module's version, and a digest of its code.

    The code is the module's package, the files beside it, and whatever it imports that is not
    installed. A change to any of them makes the contestant's rows out of date.
    """
    sys.path.insert(0, "")
    # Cached bytecode would hide an edit that is made within the same second.
    sys.dont_write_bytecode = True
    before = set(sys.modules)
    try:
        loaded = importlib.import_module(module)
        getattr(loaded, attribute)
    except (ImportError, AttributeError) as error:
        raise Missing(str(error)) from None
    except (Exception, SystemExit) as error:
        raise Missing(f"importing it raised {type(error).__name__}: {error}") from None
    installed = tuple(sysconfig.get_paths()[kind] for kind in ("stdlib", "purelib", "platlib"))
    imported = (getattr(sys.modules[each], "__file__", None) for each in set(sys.modules) - before)
    files = {Path(file) for file in imported if file and not file.startswith(installed)}
    # A module that the function imports only when called is not loaded yet, but is probably in the
    # same package or folder.
    package = sys.modules[module.partition(".")[0]]
    for folder in getattr(package, "__path__", ()):
        files |= set(Path(folder).rglob("*"))
    if file := getattr(loaded, "__file__", None):
        files |= {Path(file)} if file.startswith(installed) else set(Path(file).parent.iterdir())
    code = (path for path in files if path.suffix in _CODE)
    return f"{getattr(loaded, '__version__', 'source')} {digest(code)}"


def digest(paths: Iterable[Path]) -> str:
    hashes = sorted(hashlib.sha256(path.read_bytes()).digest() for path in paths if path.is_file())
    return hashlib.sha256(b"".join(hashes)).hexdigest()[:8]


def _call(module: str, attribute: str, ensemble: Ensemble) -> Attempt:
    attempt, solver = Attempt(), getattr(importlib.import_module(module), attribute)
    with attempt.timed("solve"):
        attempt.povm, attempt.sigma = solver(ensemble)
    return attempt


def program(command: str) -> Contestant:
    """The contestant for an SDPA program. Its command is split into words and run with no shell."""
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"--sdpa cannot read {excerpt(command)}: {error}") from None
    if not words:
        raise InputError(f'--sdpa takes a command, such as "csdp {_PROBLEM} {_SOLUTION}"')
    name = " ".join(word for word in words if word not in (_PROBLEM, _SOLUTION))
    if _PROBLEM not in command:
        words.append(_PROBLEM)
    run, version = partial(_run_program, words), partial(_program_version, words)
    return Contestant(f"sdpa:{name}", CONTEST, run, version, user_supplied=True)


def _program_version(words: list[str]) -> str:
    """A digest of the program, of the files that its command names, and of the command."""
    if (executable := shutil.which(words[0])) is None:
        raise Missing(f"the program {excerpt(words[0])} was not found")
    command = hashlib.sha256(shlex.join(words).encode()).hexdigest()[:4]
    return f"files {digest(map(Path, [executable, *words[1:]]))}{command}"


def _run_program(words: list[str], ensemble: Ensemble) -> Attempt:
    """Run the program. Our writing of the problem and reading of the solution are not timed."""
    attempt = Attempt()
    with tempfile.TemporaryDirectory() as folder:
        problem, solution = Path(folder, "problem.dat-s"), Path(folder, "solution")
        write_sdpa(ensemble, problem)
        line = [w.replace(_PROBLEM, str(problem)).replace(_SOLUTION, str(solution)) for w in words]
        with attempt.timed("solve"):
            done = subprocess.run(line, capture_output=True, stdin=subprocess.DEVNULL, check=False)
        printed = (done.stdout + done.stderr).decode(errors="replace")
        attempt.claimed = done.returncode == 0
        text = solution.read_text(encoding="latin-1") if solution.exists() else ""
    if re.match(r"\s*[-+]?\d", text):
        attempt.povm, attempt.value = _read_solution(text, ensemble)
    elif values := _OBJECTIVE.findall(printed + text):
        attempt.value = float(values[-1])
    else:
        ending = " ".join(printed.split())[-100:]
        raise RuntimeError(
            f"it gave no objective value, with exit status {done.returncode}: {ending}"
        )
    return attempt


def _read_solution(text: str, ensemble: Ensemble) -> tuple[Array, float]:
    """The POVM and the value, from a solution file in CSDP's format.

    The first line holds the unknowns. Each other line holds one entry, as the number of its matrix,
    its block, row and column, and its value.
    """
    unknowns, *lines = text.strip().splitlines()
    n = ensemble.dim
    blocks = np.zeros((len(ensemble), 2 * n, 2 * n))
    entries = np.loadtxt(lines, ndmin=2)
    entries = entries[entries[:, 0] == _PRIMAL]
    block, row, column = entries[:, 1:4].T.astype(int) - 1
    blocks[block, row, column] = blocks[block, column, row] = entries[:, 4]
    # The real parts of sigma's upper triangle come first among the unknowns.
    rows, columns = np.triu_indices(n)
    real_parts = np.array(unknowns.split(), dtype=float)[: len(rows)]
    return from_real_blocks(blocks), float(real_parts[rows == columns].sum())
