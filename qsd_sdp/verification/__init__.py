"""The verifier: the conditions of the duality theorem, and the interval.

It shares no code with a back end.
"""

from qsd_sdp.verification.verdict import judge, read_answer, verify

__all__ = ["judge", "read_answer", "verify"]
