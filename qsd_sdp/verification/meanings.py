"""What each check asks, in one line for a reader who has not met its name."""

_POVM = {
    "effects_hermitian": "each effect, the operator E^x of one outcome, is Hermitian",
    "effects_positive": "no effect has a negative eigenvalue",
    "effects_complete": "the effects sum to the identity",
}
_SCORE = {"score": "the effects as given score within the verified interval"}

MINIMUM_ERROR = _POVM | {
    "sigma_hermitian": "sigma, the operator whose trace is the upper bound, is Hermitian",
    "sigma_feasible": "sigma - rho_x is positive, where rho_x is state x times its prior",
    "complementary_slackness": "each effect lies in the kernel of its sigma - rho_x",
    "gap": "the POVM's lower bound meets the upper bound",
    "povm_only": "the sum of E^x rho_x lies above each state times its prior, rho_x",
    **_SCORE,
}

TASKS = _POVM | {
    "finite": "every entry is a finite number",
    "sigma_hermitian": "sigma, the operator that bounds the value, is Hermitian",
    "sigma_feasible": "sigma meets the dual constraint of every outcome",
    "multipliers_feasible": "the other dual variables are positive, and priors sum to 1",
    "gap": "the POVM's value meets the bound from sigma",
    "no_error": "no conclusive outcome is ever wrong",
    "confidence": "each guess has its greatest confidence",
    "confidence_optimal": "no measurement has a greater confidence",
    "rate": "the inconclusive outcome is as frequent as was asked",
    "margin": "wrong guesses stay within the margin",
    "size": "false alarms stay within the size",
    "ppt": "each effect stays positive under partial transposition",
    "extendible": "each effect extends to symmetric copies of the second party",
    **_SCORE,
}
