"""The verifier: the conditions of the duality theorem, and the interval.

It shares no arithmetic with a back end. Of the rewards it takes the validated numbers alone, in
`reading`, and derives everything else by its own code.
"""

from qsd_sdp.verification.given import read_answer
from qsd_sdp.verification.result import Check, Verification
from qsd_sdp.verification.verdict import judge
from qsd_sdp.verification.witness import Judgement, Witness

__all__ = ["Check", "Judgement", "Verification", "Witness", "judge", "read_answer"]
