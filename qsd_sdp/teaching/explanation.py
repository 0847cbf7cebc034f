"""`explain`: SDP duality, worked through with one ensemble's numbers."""

from dataclasses import dataclass
from functools import cached_property

from qsd_sdp.analysis.roles import Role
from qsd_sdp.core.display import Block, Printable
from qsd_sdp.ensemble import Ensemble, contents_of
from qsd_sdp.errors import InputError
from qsd_sdp.files.disk import Path, write_text
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.teaching import content
from qsd_sdp.teaching.exact import Exact, exact_numbers
from qsd_sdp.teaching.sections import sections
from qsd_sdp.teaching.study import Rung, Study, study_of
from qsd_sdp.teaching.web.explanation import Layout

# The limit on m n^2. The ladder of bounds needs all m effects of the square-root measurement.
MAX_ENTRIES = 2**22


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Printable):
    """A worked example. Print it, display it in a notebook, or save it as a page.

    A page and a notebook have typeset maths and pictures, and exact numbers for exact input.

    Attributes
    ----------
    solution : Solution
    roles : list of Role
    ladder : tuple of Rung
        Verified bounds, from just guessing up to a loose feasible sigma.
    """

    solution: Solution
    roles: list[Role]
    ladder: tuple[Rung, ...]
    _study: Study
    _typeset: bool

    def to_blocks(self) -> list[Block]:
        return content.to_blocks(sections(self._study, Exact()))

    def save(self, path: Path) -> None:
        """Write one HTML page, atomically, that needs no network."""
        write_text(path, [self._layout.page()])

    def _repr_html_(self) -> str:
        return self._layout.for_notebook()

    @cached_property
    def _layout(self) -> Layout:
        """Built on first use, because exact numbers and pictures take longer than the solve."""
        parts = sections(self._study, exact_numbers(self._study))
        return Layout(ensemble=self._study.ensemble, sections=parts, typeset=self._typeset)


def explain(ensemble: Ensemble, *, typeset: bool = False) -> Explanation:
    """Work through the primal, the dual, weak duality, slackness and, for qubits, the four cases.

    With `typeset`, a page or a notebook typesets what a label has between dollar signs.

    Examples
    --------
    >>> from qsd_sdp.ensembles import trine
    >>> [round(rung.value, 4) for rung in explain(trine()).ladder]
    [0.3333, 0.6667, 0.6667, 0.6667, 1.0]
    """
    if (entries := len(contents_of(ensemble).states) * ensemble.dim**2) > MAX_ENTRIES:
        raise InputError(
            f"explain takes m n^2 up to {MAX_ENTRIES:,}, and this ensemble has {entries:,}; use "
            "solve"
        )
    study = study_of(ensemble)
    return Explanation(
        solution=study.solution,
        roles=study.roles,
        ladder=study.ladder,
        _study=study,
        _typeset=typeset,
    )
