"""The verifier: the conditions of the duality theorem, and the interval.

The verifier repairs a proposed POVM until it is a true one, whose score is then a lower bound. It
repairs a proposed sigma until it is dual feasible, which gives an upper bound by weak duality. So
the bounds hold however wrong the proposal was.

It shares no arithmetic with a back end. It takes only the validated numbers of the states, in
`reading.py`, and derives everything else by its own code. The modules here judge the compact
program of minimum error, and `tasks/` judges the programs of the other tasks.
"""

from qsd_sdp.verification.given import read_answer
from qsd_sdp.verification.result import Check, Verification
from qsd_sdp.verification.verdict import judge
from qsd_sdp.verification.witness import Judgement, Witness

__all__ = ["Check", "Judgement", "Verification", "Witness", "judge", "read_answer"]
