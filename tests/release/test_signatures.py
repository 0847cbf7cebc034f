"""The arguments of everything that the manual names, and tests of the comparison itself."""

from pkgutil import resolve_name

import pytest

from .support import breaking_changes


# These three released signatures are too long for the tables below.
def solve(ensemble, backend="auto", *, solver=None, tol=None, time_limit=None, error_tol=None): ...


def solve_many(
    ensembles,
    backend="auto",
    *,
    executor=None,
    progress=False,
    solver=None,
    tol=None,
    time_limit=None,
    error_tol=None,
    on_error="raise",
): ...


def check_formula(
    family, formula, domain, *, samples=200, seed=0, tol=1e-9, quantity="p_guess"
): ...


# Each function in these tables has the released signature of the name beside it.
QSD_SDP = {
    "Ensemble": lambda states, priors=None, *, labels=None, normalize=False: 0,
    "Ensemble.from_bloch": lambda vectors, priors=None, *, labels=None, normalize=False: 0,
    "Ensemble.from_weighted": lambda operators, *, labels=None, normalize=False: 0,
    "Ensemble.from_gram": lambda gram, priors=None, *, labels=None: 0,
    "Ensemble.load": lambda path, *, normalize=False, variable=None: 0,
    "Ensemble.save": lambda self, /, path: 0,
    "Ensemble.copies": lambda self, /, k: 0,
    "Family": lambda states, priors=None, *, domain, labels=None, normalize=False: 0,
    "Family.from_bloch": lambda vectors, priors=None, *, domain, labels=None: 0,
    "Family.from_gram": lambda gram, priors=None, *, domain, labels=None: 0,
    "Family.load": lambda path: 0,
    "solve": solve,
    "solve_many": solve_many,
    "verify": lambda ensemble, povm=None, sigma=None, *, tol=1e-7: 0,
    "cross_check": lambda ensemble, backends=None, *, time_limit=None: 0,
    "classify": lambda ensemble: 0,
    "square_root_measurement": lambda ensemble: 0,
    "reduce_povm": lambda ensemble, povm: 0,
    "dilate": lambda povm: 0,
    "prove": lambda ensemble, *, digits=30, time_limit=None: 0,
    "check_formula": check_formula,
    "derive": lambda family, *, samples=300, seed=0, time_limit=60: 0,
    "explain": lambda ensemble, *, typeset=False: 0,
    "Solution.save": lambda self, /, path: 0,
    "Solution.load": lambda path: 0,
    "TaskSolution.save": lambda self, /, path: 0,
    "TaskSolution.load": lambda path: 0,
    "Proof.judge": lambda self, /, claim: 0,
    "Proof.save": lambda self, /, path: 0,
    "Explanation.save": lambda self, /, path: 0,
}
ENSEMBLES = {
    "trine": lambda: 0,
    "bb84": lambda: 0,
    "six_state": lambda: 0,
    "tetrahedron": lambda: 0,
    "double_trine": lambda: 0,
    "equatorial": lambda m=8: 0,
    "mirror_symmetric": lambda p="3/10", angle="pi/3": 0,
    "equiangular": lambda m=3, overlap="1/2": 0,
    "coherent": lambda amplitudes, priors=None, *, thermal=0: 0,
    "phase_shift_keying": lambda m=4, photons=0.5, *, thermal=0: 0,
    "qam": lambda m=16, photons=4, *, thermal=0: 0,
    "pulse_position": lambda m=4, photons=1: 0,
    "random_pure": lambda m=4, dim=2, *, seed=0, priors=None: 0,
    "random_mixed": lambda m=4, dim=2, *, rank=None, seed=0, priors=None: 0,
}
TASKS = {
    "Bayes": lambda ensemble, costs: 0,
    "Exclusion": lambda ensemble: 0,
    "UnambiguousExclusion": lambda ensemble: 0,
    "Unambiguous": lambda ensemble: 0,
    "MaxConfidence": lambda ensemble: 0,
    "InconclusiveRate": lambda ensemble, rate: 0,
    "ErrorMargin": lambda ensemble, margin: 0,
    "NeymanPearson": lambda ensemble, size: 0,
    "Minimax": lambda ensemble: 0,
    "PPT": lambda ensemble, dims, *, level=1: 0,
    "Channels": lambda channels, priors=None, *, labels=None: 0,
}
PLOTS = {
    "plot_interior_ball": lambda ensemble, ax=None, *, view=None, typeset=False: 0,
    "plot_enclosing_ball": lambda ensemble, ax=None, *, trial=None, view=None, typeset=False: 0,
    "plot_bloch": lambda ensemble, ax=None, *, view=None, typeset=False: 0,
    "plot_equidistant_curves": lambda ensemble, ax=None, *, typeset=False: 0,
    "plot_light_cones": lambda ensemble, ax=None, *, typeset=False: 0,
    "plot_bounds": lambda ensemble, ax=None: 0,
    "plot_guess_map": lambda family, domain, ax=None, *, resolution=80, typeset=False: 0,
}
MODULES = {
    "qsd_sdp": QSD_SDP,
    "qsd_sdp.ensembles": ENSEMBLES,
    "qsd_sdp.tasks": TASKS,
    "qsd_sdp.teaching.plots": PLOTS,
    "qsd_geometric": {"enclosing_ball": lambda centers, radii: 0},
}


@pytest.mark.parametrize(
    ("module", "name"), [(module, name) for module, names in MODULES.items() for name in names]
)
def test_every_released_call_still_fits(module, name):
    assert breaking_changes(resolve_name(f"{module}:{name}"), MODULES[module][name]) == []


def sample(a, b, c=1, *, d, e=2):
    """The released signature against which the comparison itself is tested."""


HARMLESS = {
    "no change": lambda a, b, c=1, *, d, e=2: 0,
    "an argument becomes optional": lambda a, b=None, c=1, *, d, e=2: 0,
    "a keyword becomes optional": lambda a, b, c=1, *, d=None, e=2: 0,
    "a keyword is added": lambda a, b, c=1, *, new=None, d, e=2: 0,
    "an argument is added at the end": lambda a, b, c=1, new=None, *, d, e=2: 0,
    "the keywords change their order": lambda a, b, c=1, *, e=2, d: 0,
    "a keyword becomes positional too": lambda a, b, c=1, e=2, *, d: 0,
    "any further arguments are taken": lambda a, b, c=1, *more, d, e=2, **options: 0,
    "a keyword is taken among the options": lambda a, b, c=1, *, d, **options: 0,
}
BREAKING = {
    "an argument is renamed": lambda a, other, c=1, *, d, e=2: 0,
    "a keyword is renamed": lambda a, b, c=1, *, d, other=2: 0,
    "two arguments change places": lambda b, a, c=1, *, d, e=2: 0,
    "an argument is inserted": lambda a, b, new=None, c=1, *, d, e=2: 0,
    "an argument is removed": lambda a, b, *, d, e=2: 0,
    "a keyword is removed": lambda a, b, c=1, *, d: 0,
    "an argument becomes keyword-only": lambda a, b, *, c=1, d, e=2: 0,
    "an argument becomes positional-only": lambda a, /, b, c=1, *, d, e=2: 0,
    "an argument becomes required": lambda a, b, c, *, d, e=2: 0,
    "a keyword becomes required": lambda a, b, c=1, *, d, e: 0,
    "a default changes": lambda a, b, c=1, *, d, e=3: 0,
    "a required keyword is added": lambda a, b, c=1, *, d, e=2, new: 0,
    "the signature is hidden": lambda *arguments, **options: 0,
}


@pytest.mark.parametrize("change", HARMLESS)
def test_the_comparison_accepts_a_harmless_change(change):
    assert breaking_changes(HARMLESS[change], sample) == []


@pytest.mark.parametrize("change", BREAKING)
def test_the_comparison_refuses_a_breaking_change(change):
    assert breaking_changes(BREAKING[change], sample)


def test_the_comparison_lets_a_positional_only_argument_change_its_name():
    assert breaking_changes(lambda solution, path: 0, lambda self, /, path: 0) == []
