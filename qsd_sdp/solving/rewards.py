"""Runs on the compact program, for minimum error and for any other positive rewards."""

from qsd_sdp.backends.protocol import Propose, Request
from qsd_sdp.core.clock import Clock
from qsd_sdp.core.forms import Operators
from qsd_sdp.core.program import Program
from qsd_sdp.solving.results.solution import Solution
from qsd_sdp.solving.run import Run
from qsd_sdp.verification import judge


def compact_run(program: Program, name: str, propose: Propose, request: Request) -> Run[Solution]:
    return Run(
        program=program,
        name=name,
        propose=propose,
        request=request,
        judge=judge,
        conclude=Solution.of,
    )


def solve_rewards(
    rewards: Operators, *, tol: float, time_limit: float | None = None, central: bool = False
) -> Solution:
    """The best POVM for any positive rewards, by `native`. ``p_guess`` is then its score.

    With `central` the interior point runs alone. It follows the central path, which leads to the
    optimal effects of greatest rank.
    """
    from qsd_sdp.backends import native

    propose = native.propose_central if central else native.propose
    request = Request(tol, Clock(time_limit))
    return compact_run(Program.of(rewards), "native", propose, request).finish()
