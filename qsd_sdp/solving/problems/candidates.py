"""Leave out the guesses that a user has forbidden by a huge cost."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qsd_sdp.backends.protocol import Propose, Request, TaskProposal
from qsd_sdp.core.task_program import TaskAnswer, TaskProgram


def among_candidates(
    propose: Propose, program: TaskProgram, request: Request
) -> Iterator[TaskProposal]:
    """Hide from the back end the outcomes that are never worth giving. Their effects are zero."""
    if program.candidates is None:
        return propose(program, request)

    def padded(proposal: TaskProposal) -> TaskAnswer:
        answer = proposal.build()
        assert answer.effects is not None
        effects = np.zeros((len(program.rewards), *answer.effects.shape[1:]), dtype=complex)
        effects[program.candidates] = answer.effects
        return replace(answer, effects=effects)

    smaller = replace(program, rewards=program.rewards[program.candidates], candidates=None)
    return (TaskProposal(partial(padded, each), each.gap) for each in propose(smaller, request))
