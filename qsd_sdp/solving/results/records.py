"""A solution as the plain fields of a result file, and back."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from qsd_sdp.core.arrays import Array, read_only
from qsd_sdp.errors import InputError
from qsd_sdp.files.disk import Path, about, require_suffix
from qsd_sdp.files.json.jsontext import FORMAT
from qsd_sdp.files.results import SUFFIXES, Fields, read_result, write_result
from qsd_sdp.verification import Check, Verification, Witness

if TYPE_CHECKING:
    from qsd_sdp.solving.results.solution import Solution

#: With more entries than this, the non-zero effects are written in place of the whole POVM.
_DENSE = 2**20
#: The most entries of operators that a JSON result holds, and that an .npz or .mat file holds.
MAX_ENTRIES = {".json": 2**22, ".npz": 2**27, ".mat": 2**27}
_REQUIRED = ("p_guess", "lower", "upper", "backend", "support", "sigma")
_ERROR = ("p_error", "error_lower", "error_upper")
_INTACT = 1e-9  # How closely a file's operators must fit its own numbers.


def verification_fields(verification: Verification) -> Fields:
    return {
        "ok": verification.ok,
        "lower": verification.lower,
        "upper": verification.upper,
        "score": verification.score,
        "optimality_judged": verification.optimality_judged,
        "checks": [check._asdict() for check in verification.checks],
    }


def solution_fields(solution: "Solution", suffix: str = ".json") -> Fields:
    """The result's fields. Operators too large for the format are None."""
    witness = solution.witness
    fits = witness.expandable and len(witness.support) * witness.dim**2 <= MAX_ENTRIES[suffix]
    dense = fits and witness.count * witness.dim**2 <= _DENSE
    labels = solution.verification.labels
    return {
        "format": FORMAT,
        "p_guess": solution.p_guess,
        "lower": solution.lower,
        "upper": solution.upper,
        "p_error": solution.p_error,
        "error_lower": solution.error_lower,
        "error_upper": solution.error_upper,
        "min_entropy": solution.min_entropy,
        "backend": solution.backend,
        "solver": solution.solver,
        "case": solution.case,
        "outcomes": witness.count,
        "support": solution.support,
        "povm": solution.povm if dense else None,
        "effects": witness.full_effects() if fits and not dense else None,
        "sigma": solution.sigma if fits else None,
        "verification": verification_fields(solution.verification),
        "timings": dict(solution.timings),
        "labels": None if labels is None else list(labels),
    }


def save_solution(solution: "Solution", path: Path, extra: Fields) -> None:
    suffix = require_suffix(path, *SUFFIXES)
    fields = solution_fields(solution, suffix) | extra
    if not solution.witness.expandable:
        with about(path):
            raise InputError("these copies are too many for their POVM to be written out")
    if fields["sigma"] is None:
        entries = len(solution.support) * solution.witness.dim**2
        remedy = "; use .npz" if suffix == ".json" else ""
        with about(path):
            raise InputError(
                f"the effects have {entries:,} entries, and the limit for {suffix} is "
                f"{MAX_ENTRIES[suffix]:,}{remedy}"
            )
    write_result(fields, path)


def load_attributes(path: Path) -> tuple[Fields, Fields]:
    """The arguments of `Solution.of` in a result file, and the error's fields if it has them."""
    with about(path):
        fields = read_result(path)
        if "task" in fields:
            raise InputError("this is a task's result; load it with TaskSolution.load")
        missing = [name for name in _REQUIRED if name not in fields]
        if "povm" not in fields and "effects" not in fields:
            missing.append("povm")
        if missing:
            raise InputError(f"this is not a result; it lacks {', '.join(missing)}")
        with damage_reported():
            error = {name: float(fields[name]) for name in _ERROR if name in fields}
            return _attributes(fields), error


@contextmanager
def damage_reported() -> Iterator[None]:
    """Around reading fields that may be missing, or of any type."""
    try:
        yield
    except InputError:
        raise
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise InputError(f"the result is damaged ({type(error).__name__}: {error})") from None


def require_povm(effects: Array) -> None:
    complete = np.abs(effects.sum(axis=0) - np.eye(effects.shape[1])).max() <= _INTACT
    if not complete or np.linalg.eigvalsh(effects).min() < -_INTACT:
        raise InputError("the result is damaged: its effects are not a POVM")


def _attributes(fields: Fields) -> dict[str, Any]:
    lower, p_guess, upper = (float(fields[name]) for name in ("lower", "p_guess", "upper"))
    witness = _witness(fields)
    if not 0 <= lower <= p_guess <= upper:
        raise InputError("the result is damaged: p_guess is not between its bounds")
    if not abs(min(np.trace(witness.sigma).real, 1) - upper) <= max(_INTACT, upper - lower):
        raise InputError("the result is damaged: the trace of sigma is not its upper bound")
    # Not every .npz or .mat file has the checks. Only a verified answer was ever written to one.
    recorded = fields.get("verification", {"ok": True, "score": p_guess, "checks": []})
    verification = Verification(
        ok=bool(recorded["ok"]),
        lower=lower,
        upper=upper,
        checks=tuple(Check(**check) for check in recorded["checks"]),
        score=recorded["score"],
        optimality_judged=True,
        labels=tuple(map(str, fields["labels"])) if "labels" in fields else None,
    )
    return {
        "p_guess": p_guess,
        "backend": str(fields["backend"]),
        "solver": fields.get("solver"),
        "case": fields.get("case"),
        "verification": verification,
        "timings": dict(fields.get("timings", {})),
        "witness": witness,
    }


def _witness(fields: Fields) -> Witness:
    support = np.array(fields["support"], dtype=np.intp)
    sigma = np.array(fields["sigma"], dtype=complex)
    if "povm" in fields:
        povm = np.array(fields["povm"], dtype=complex)
        count, effects = len(povm), povm[support]
    else:
        count, effects = _outcomes(fields, support), np.array(fields["effects"], dtype=complex)
    dim = len(sigma)
    if sigma.shape != (dim, dim) or effects.shape != (len(support), dim, dim):
        raise InputError("the result is damaged: its operators' shapes do not match")
    if (
        support.min() < 0
        or support.max() >= count
        or len(fields.get("labels", range(count))) != count
    ):
        raise InputError(f"the result is damaged: it does not fit its {count} outcomes")
    require_povm(effects)
    return Witness(count=count, dim=dim, support=read_only(support), effects=effects, sigma=sigma)


def _outcomes(fields: Fields, support: Array) -> int:
    """Not every file says how many there are. Those after the last one in use are zero anyway."""
    listed = fields.get("labels") or fields.get("roles")
    return int(fields.get("outcomes") or (len(listed) if listed else support.max() + 1))
