"""A lesson on SDP duality. Open it with: marimo run examples/lesson.py"""

import marimo

app = marimo.App(width="medium", app_title="Duality, with balls")


@app.cell
def _():
    import marimo as mo
    import numpy as np
    from matplotlib.figure import Figure

    from qsd_sdp import Ensemble, classify, solve, square_root_measurement, verify
    from qsd_sdp.teaching import plots

    def slider(low, high, step, value, label):
        return mo.ui.slider(low, high, step, value, label=label, show_value=True)

    def picture(plot, ensemble, **options):
        figure = Figure(figsize=(4.8, 5.2), layout="constrained")
        plot(ensemble, figure.add_subplot(), **options)
        return figure

    def in_plane(degrees, lengths=(1, 1, 1), weights=None):
        """States whose Bloch vectors lie in the x-z plane, at these angles from the z axis."""
        angles = np.radians(degrees)
        vectors = [(r * np.sin(a), 0, r * np.cos(a)) for a, r in zip(angles, lengths, strict=False)]
        return Ensemble.from_bloch(
            vectors, weights, labels=list("ABC")[: len(vectors)], normalize=True
        )

    return (
        classify,
        in_plane,
        mo,
        np,
        picture,
        plots,
        slider,
        solve,
        square_root_measurement,
        verify,
    )


@app.cell
def _(mo):
    mo.md(r"""
    # Duality, with balls

    One of three qubit states is sent, state $x$ with probability $p_x$. You measure once and guess
    $x$. Write $\rho_x$ for the density matrix times $p_x$. There are two ways to ask how often you
    can be right:

    - **The primal.** Maximise $\sum_x \mathrm{Tr}[E^x \rho_x]$ over effects $E^x \ge 0$ that sum to
      $I$.
    - **The dual.** Minimise $\mathrm{Tr}\,\sigma$ over all $\sigma$ with $\sigma \ge \rho_x$ for
      every $x$.

    Every score is below every trace, because the difference is
    $\sum_x \mathrm{Tr}[E^x(\sigma - \rho_x)]$. For qubits you can see the dual. Draw
    $\rho_x = (p_x I + r_x \cdot \mathrm{pauli})/2$ as the ball of radius $p_x$ around $r_x$, and
    $\sigma$ likewise with radius $t$ and centre $s$. Then $\sigma \ge \rho_x$ says that one ball
    contains the other.

    ## 1. Move the states

    Angles are measured from the $z$ axis. A length below 1 makes a state mixed. The priors are the
    weights divided by their sum.
    """)
    return


@app.cell
def _(mo, slider):
    angles = mo.ui.array(
        [slider(0, 360, 5, a, f"angle of {x}") for x, a in zip("ABC", (0, 120, 240), strict=True)]
    )
    lengths = mo.ui.array([slider(0, 1, 0.05, 1, f"length of {x}") for x in "ABC"])
    weights = mo.ui.array([slider(1, 20, 1, 10, f"weight of {x}") for x in "ABC"])
    mo.hstack([mo.vstack(list(column)) for column in (angles, lengths, weights)], wrap=True)
    return angles, lengths, weights


@app.cell
def _(angles, classify, in_plane, lengths, mo, picture, plots, solve, weights):
    ensemble = in_plane(angles.value, lengths.value, weights.value)
    best = solve(ensemble)
    _roles = ", ".join(f"{x} is {role}" for x, role in zip("ABC", classify(ensemble), strict=True))
    mo.vstack(
        [
            mo.md(f"**P_guess = {best.p_guess:.6f}**. {_roles}."),
            mo.hstack(
                [
                    picture(plots.plot_enclosing_ball, ensemble),
                    picture(plots.plot_interior_ball, ensemble),
                ]
            ),
            mo.md(
                "The right picture takes the largest prior off every radius. Its tangencies are "
                "the same."
            ),
        ]
    )
    return best, ensemble


@app.cell
def _(mo, slider):
    trace = slider(0, 1.2, 0.005, 1, "trace t")
    across = slider(-0.6, 0.6, 0.005, 0.1, "centre x")
    up = slider(-0.6, 0.6, 0.005, 0.1, "centre z")
    mo.vstack(
        [
            mo.md(r"""
            ## 2. Shrink $\sigma$ yourself

            Any feasible $\sigma$ proves that no measurement beats its trace. How small can you make
            yours?
            """),
            mo.hstack([trace, across, up], wrap=True),
        ]
    )
    return across, trace, up


@app.cell
def _(across, best, ensemble, mo, np, picture, plots, trace, up, verify):
    _sigma = (
        np.array([[trace.value + up.value, across.value], [across.value, trace.value - up.value]])
        / 2
    )
    _check = verify(ensemble, sigma=_sigma)["sigma_feasible"]
    if not _check.ok:
        _x = ensemble.labels[_check.state]
        _text, _kind = (
            f"Not feasible: the constraint for state {_x} breaks. Ball {_x} sticks out of yours.",
            "danger",
        )
    elif (_gap := trace.value - best.p_guess) > 0.01:
        _text, _kind = (
            f"Feasible: no measurement beats {trace.value:.3f}. You can gain another {_gap:.3f}.",
            "info",
        )
    else:
        _text, _kind = (
            "Feasible, and within 0.01 of the best. Which balls does yours touch?",
            "success",
        )
    mo.hstack(
        [picture(plots.plot_enclosing_ball, ensemble, trial=_sigma), mo.callout(_text, _kind)],
        widths="equal",
    )
    return


@app.cell
def _(mo):
    helstrom = mo.ui.number(0, 1, 0.001, value=0.5, label="your answer")
    mo.md(rf"""
    ## 3. Exercises

    **a.** $|0\rangle$ and $|+\rangle$ are equally likely. Draw their two balls, and work out
    $P_\mathrm{{guess}}$ to three decimals. {helstrom}
    """)
    return (helstrom,)


@app.cell
def _(mo):
    def mark(done, praise, hint):
        if done:
            return mo.callout(f"Correct. {praise}", "success")
        return mo.callout(mo.vstack([mo.md("Not yet."), mo.accordion({"Show a hint": hint})]))

    return (mark,)


@app.cell
def _(helstrom, in_plane, mark, solve):
    mark(
        abs((helstrom.value or 0) - solve(in_plane([0, 90])).p_guess) < 1e-3,
        "This is Helstrom's bound.",
        "The radius is 1/2, plus half the distance between the centres.",
    )
    return


@app.cell
def _(best, classify, ensemble, mark, mo, square_root_measurement, verify):
    _pretty_good = verify(ensemble, square_root_measurement(ensemble)).lower
    mo.vstack(
        [
            mo.md(
                "**b.** With the sliders of part 1, make a state *nearly-guessable*: it touches, "
                "but is never guessed."
            ),
            mark(
                "nearly-guessable" in classify(ensemble),
                "Touching is necessary for being guessed, but not sufficient.",
                "Keep the weights equal, and try a right-angled triangle.",
            ),
            mo.md("**c.** Make measuring useless, so that always guessing one state is optimal."),
            mark(
                best.p_guess - ensemble.priors.max() < 1e-9,
                "One state's ball contains the others, so it is σ itself.",
                "Make one state likely, and strongly mixed.",
            ),
            mo.md(
                "**d.** Make the square-root measurement lose more than 0.05 against the optimum."
            ),
            mark(
                best.p_guess - _pretty_good > 0.05,
                "It is only pretty good.",
                f"It loses {max(0, best.p_guess - _pretty_good):.3f} now. Break the symmetry.",
            ),
        ]
    )
    return


if __name__ == "__main__":
    app.run()
