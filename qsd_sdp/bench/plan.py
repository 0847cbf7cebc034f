"""Which instances and contestants a run has."""

import fnmatch
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from qsd_sdp.bench.contestants import user_solvers
from qsd_sdp.bench.contestants.roster import CONTESTANTS, Contestant
from qsd_sdp.bench.instances import INSTANCES, QUICK, SMOKE, Instance
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, excerpt, notices_silenced
from qsd_sdp.files.disk import about

_ENSEMBLE_FILES = (".json", ".csv", ".tsv", ".txt", ".dat", ".npy", ".npz", ".mat")


def instances(mode: str, patterns: Sequence[str], folder: Path | None) -> list[Instance]:
    """A folder's files take the place of the built-in instances."""
    names = {"smoke": SMOKE, "quick": QUICK}.get(mode, INSTANCES)
    pool = [INSTANCES[name] for name in names] if folder is None else _from_files(folder)
    for pattern in patterns:
        if not any(_matches(instance, pattern) for instance in pool):
            raise InputError(f"no instance matches {excerpt(pattern)}; see --list")
    return [each for each in pool if any(_matches(each, pattern) for pattern in patterns or ["*"])]


def _matches(instance: Instance, pattern: str) -> bool:
    return fnmatch.fnmatch(instance.name, pattern)


def _from_files(folder: Path) -> list[Instance]:
    with about(folder):
        paths = [
            path for path in sorted(folder.iterdir()) if path.suffix.lower() in _ENSEMBLE_FILES
        ]
        paths = [path for path in paths if not path.name.startswith(".")]
        if not paths:
            raise InputError(f"it has no ensemble files ({', '.join(_ENSEMBLE_FILES)})")
    found = []
    for path in paths:
        ensemble = Ensemble.load(path)  # A bad file is refused before anything is measured.
        found.append(
            Instance(
                name=path.name,
                task="qubit" if ensemble.dim == 2 else "general",
                family="your own",
                m=len(ensemble),
                n=ensemble.dim,
                make=partial(_load, path.resolve()),
                digest=user_solvers.digest([path]),
            )
        )
    return found


def _load(path: Path) -> Ensemble:
    with notices_silenced():
        return Ensemble.load(path)


def contestants(
    only: Sequence[str],
    functions: Sequence[str],
    programs: Sequence[str],
    more: Sequence[Contestant],
) -> list[Contestant]:
    known = CONTESTANTS | {contestant.name: contestant for contestant in more}
    for name in only:
        if name not in known:
            raise InputError(f"unknown contestant {excerpt(name)}; see --list, or use --add")
    chosen = [known[name] for name in only or known]
    chosen += [*map(user_solvers.function, functions), *map(user_solvers.program, programs)]
    return list({contestant.name: contestant for contestant in chosen}.values())
