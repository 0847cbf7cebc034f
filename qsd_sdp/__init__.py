from qsd_sdp.ensemble import Ensemble
from qsd_sdp.solving import solve
from qsd_sdp.crosscheck import cross_check
from qsd_sdp.verification import verify
from qsd_sdp.roles import classify
from qsd_sdp import ensembles, files
from qsd_sdp.proof import *
