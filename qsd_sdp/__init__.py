"""Quantum state discrimination. Back ends propose, and the verifier decides.

State x times its prior is rho_x. A measurement, or POVM, has one effect E^x for each guess. The
Lagrange operator sigma is the operator of least trace above every rho_x, and that trace is
P_guess, the best probability of a right guess.

"The paper" is M. E. Deconinck and B. M. Terhal, Qubit State Discrimination, Phys. Rev. A 81,
062304 (2010), doi:10.1103/PhysRevA.81.062304. The program for sigma is its Eq. (4).

The public interface is what `__all__` lists, with the modules `ensembles`, `tasks` and
`qsd_sdp.teaching.plots`.
"""

from qsd_sdp import ensembles, tasks
from qsd_sdp.analysis.formula import FormulaCheck, check_formula
from qsd_sdp.analysis.measurements import dilate, reduce_povm, square_root_measurement
from qsd_sdp.analysis.roles import Role, classify
from qsd_sdp.ensemble import Ensemble
from qsd_sdp.errors import InputError, Notice, QSDError, SolveError
from qsd_sdp.family import Family
from qsd_sdp.proof import Derivation, Proof, derive, prove
from qsd_sdp.solving.crosscheck import CrossCheck, cross_check
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.results.task_solution import TaskSolution
from qsd_sdp.solving.solve import solve
from qsd_sdp.solving.sweeps import solve_many
from qsd_sdp.solving.verifying import verify
from qsd_sdp.teaching import Explanation, explain
from qsd_sdp.verification.result import Verification

__version__ = "0.1.0"

__all__ = [
    "CrossCheck",
    "Derivation",
    "Ensemble",
    "Explanation",
    "Family",
    "FormulaCheck",
    "InputError",
    "Notice",
    "Proof",
    "QSDError",
    "Role",
    "Solution",
    "SolveError",
    "TaskSolution",
    "Verification",
    "check_formula",
    "classify",
    "cross_check",
    "derive",
    "dilate",
    "ensembles",
    "explain",
    "prove",
    "reduce_povm",
    "solve",
    "solve_many",
    "square_root_measurement",
    "tasks",
    "verify",
]
