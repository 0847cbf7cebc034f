"""Solve a family of ensembles on a process pool: ``python examples/sweep.py``."""

from concurrent.futures import ProcessPoolExecutor

from qsd_sdp import ensembles, solve_many

if __name__ == "__main__":
    priors = [k / 20 for k in range(11)]
    with ProcessPoolExecutor() as pool:
        solutions = solve_many(
            [ensembles.mirror_symmetric(p, "pi/6") for p in priors], executor=pool, progress=True
        )
    for p, solution in zip(priors, solutions, strict=True):
        print(f"p = {p:.2f}: P_guess = {solution.p_guess:.6f}")
