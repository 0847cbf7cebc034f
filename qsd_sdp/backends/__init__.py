"""The back ends. They propose answers, and share nothing with each other or with the verifier.

`table.py` says what each can take, and `choosing.py` picks one for a program.
"""

from qsd_sdp.backends.choosing import Choice, backend_for, choose, find, pick_solver
from qsd_sdp.backends.table import BACKENDS

__all__ = ["BACKENDS", "Choice", "backend_for", "choose", "find", "pick_solver"]
