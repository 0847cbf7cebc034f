"""The lesson, used as a student would, and its solver against `solve`."""

import cmath
import json
import math
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from qsd_sdp import Ensemble, solve, verify
from qsd_sdp.core import bloch
from qsd_sdp.teaching.lesson import lesson_page
from tests.browser.pages import SCREENS, bring_into_view, drag, middle, opened
from tests.cases import CASES, QUBITS

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def lesson(tmp_path_factory):
    path = tmp_path_factory.mktemp("lesson") / "lesson.html"
    path.write_text(lesson_page(), encoding="utf-8")
    return path


@pytest.fixture(params=SCREENS)
def page(request, chromium, lesson):
    with opened(chromium, lesson, request.param) as page:
        yield page


#: For what does not depend on the screen's width.
on_one_screen = pytest.mark.parametrize("page", ["desktop"], indirect=True)


def test_the_command_writes_one_file(qsd, tmp_path, lesson):
    assert qsd("lesson", "-o", tmp_path / "l.html").exit_code == 0
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [lesson.read_bytes()]
    assert qsd("lesson", "-o", tmp_path / "l.pdf").exit_code == 2


def handle(root, name):
    return root.get_by_role("button", name=re.compile(f"^{name}"))


def figure(page, name):
    return float(page.inner_text(f".{name}-value"))


def stated_ensemble(root):
    """The states as the page describes them."""
    places = re.findall(r"(\d+)°, length (\d\.\d\d)", root.locator(".places").inner_text())
    turns = [cmath.rect(float(length), math.radians(int(angle))) for angle, length in places]
    priors = root.locator(".priors .number").all_inner_texts()
    vectors = [(turn.imag, 0, turn.real) for turn in turns]
    return Ensemble.from_bloch(vectors, list(map(float, priors)), normalize=True)


def disc(root, name):
    """A drawn ball's centre and radius, in the picture's pixels."""
    circle = root.locator(f".{name} circle").first
    x, y, radius = circle.evaluate("c => [c.cx, c.cy, c.r].map(length => length.baseVal.value)")
    return complex(x, y), radius


def test_the_balls_follow_a_dragged_state_and_its_prior(page):
    part = page.locator("#states")
    bring_into_view(part.locator(".bloch"))
    _, unit = disc(part.locator(".bloch"), "ball")
    drag(page, middle(handle(part, "state A")), middle(part.locator(".bloch")) - unit / 2)
    expect(part.locator(".places")).to_contain_text(re.compile(r"A at 270°, length 0.(49|5)"))
    part.get_by_label("prior of A").fill("0.6")
    center, radius = disc(part, "ball-A")
    half = part.locator(".balls").evaluate("frame => frame.clientWidth") / 2
    assert (center - complex(half, half)) / radius == pytest.approx(-0.5, abs=0.03)
    assert radius / disc(part, "ball-B")[1] == pytest.approx(0.6 / (0.4 * 35 / 62))


@on_one_screen
def test_the_optimum_is_hidden_until_asked_for(page):
    truth = solve(stated_ensemble(page.locator("#states"))).p_guess
    assert f"{truth:.3f}"[:-1] not in page.inner_text("#scoreboard") + page.inner_text("#gap")
    assert page.locator(".optimum").count() == 0
    page.get_by_role("button", name="Show the optimum").click()
    expect(page.locator(".reveal")).to_contain_text(f"{truth:.4f}")
    for part in ("states", "measurement", "sigma", "gap"):
        assert page.locator(f"#{part} .optimum").count() > 0
    page.get_by_role("button", name="Hide the optimum").click()
    assert page.locator(".optimum").count() == 0


def test_the_gap_is_closed_by_hand(page):
    ensemble = stated_ensemble(page.locator("#states"))
    best = solve(ensemble)
    t, x, _, z = bloch.to_coordinates(best.sigma)
    part = page.locator("#gap")
    picture, message = part.locator(".picture"), part.get_by_role("status")
    fit = part.get_by_role("button", name="Fit σ")
    _, unit = disc(part, "sigma")
    fit.click()
    assert figure(page, "trace") > t + 0.03  # The button alone does not give the answer away.

    _, first_x, _, first_z = ensemble.priors @ bloch.to_coordinates(ensemble.states)
    bring_into_view(picture)
    center = middle(picture) + unit * complex(x - first_x, first_z - z)
    drag(page, middle(handle(part, "centre")), center)
    for name, (_, right, _, up) in zip("ABC", bloch.to_coordinates(best.povm), strict=True):
        towards = complex(right, -up) / math.hypot(right, up)
        drag(page, middle(handle(part, f"effect {name}")), center + 0.8 * unit * towards)
    assert figure(page, "score") == pytest.approx(t, abs=1e-3)
    expect(message).to_contain_text("Bring it below")
    fit.click()
    expect(message).to_contain_text("The gap is closed")
    lower, upper = map(float, re.findall(r"0\.\d{4}", message.inner_text()))
    assert t - 0.01 < lower <= t <= upper < t + 0.01


@on_one_screen
def test_a_sigma_that_is_too_small_lights_up_the_constraint_that_verify_names(page):
    ensemble, part = stated_ensemble(page.locator("#states")), page.locator("#sigma")
    part.get_by_role("button", name="Fit σ").click()
    fitted = figure(page, "trace")
    assert part.locator(".broken").count() == 0
    part.get_by_label("trace of σ").fill(f"{fitted - 0.005:.3g}")
    coordinates = ensemble.priors @ bloch.to_coordinates(ensemble.states)
    coordinates[0] = fitted - 0.005
    worst = "ABC"[verify(ensemble, sigma=bloch.to_matrices(coordinates))["sigma_feasible"].state]
    expect(part.get_by_role("status")).to_contain_text(f"the constraint for {worst} is broken")
    assert disc(part, "broken") == disc(part, f"ball-{worst}")
    assert page.inner_text(".trace-value") == page.inner_text(".gap-value") == "none"


def test_the_keyboard_reaches_and_works_every_control(page):
    controls = page.locator("button:visible, summary, input:not([type=radio]), .turnable")
    controls.evaluate_all("nodes => nodes.forEach(n => { n.onfocus = () => { n.seen = 1; }; })")
    for _ in range(controls.count() + 1):
        page.keyboard.press("Tab")
    assert controls.evaluate_all("nodes => nodes.filter(node => !node.seen).length") == 0

    states, measurement = page.locator("#states"), page.locator("#measurement")
    for key in ("ArrowRight", "Shift+ArrowLeft", "ArrowDown"):
        handle(states, "state B").press(key)
    expect(states.locator(".places")).to_contain_text("B at 109°, length 0.95")
    states.get_by_label("prior of A").press("ArrowRight")
    expect(states.locator(".number").first).to_have_text("0.39")

    handle(measurement, "effect A").press("ArrowLeft")
    measurement.get_by_label("guess C").press("Space")
    expect(handle(measurement, "effect B")).to_have_accessible_name("effect B: 255°")
    measurement.get_by_label("guess B").press("Space")
    assert figure(page, "score") == 0.39
    expect(measurement.get_by_label("guess A")).to_be_disabled()

    handle(page.locator("#sigma"), "radius").press("ArrowDown")
    assert figure(page, "trace") == 0.99
    before, _ = disc(page.locator("#sigma"), "sigma")
    handle(page.locator("#sigma"), "centre").press("ArrowUp")
    assert disc(page.locator("#sigma"), "sigma")[0].imag < before.imag


@on_one_screen
def test_directions_that_cannot_cancel_get_no_score(page):
    part = page.locator("#measurement")
    for _ in range(13):  # From 80 to 15 degrees, so that nothing points to the right.
        handle(part, "effect A").press("ArrowLeft")
    expect(part.get_by_role("status")).to_contain_text("Not a measurement")
    assert page.inner_text(".score-value") == "none"


def test_each_case_appears_and_the_last_turns(page):
    messages = page.locator(".case .message").all_inner_texts()
    assert [message[:6] for message in messages] == [f"Case {k}" for k in (1, 2, 3, 4)]
    card = page.locator(".case").last
    picture = card.locator(".turnable")
    bring_into_view(picture)

    def look():
        return disc(card, "ball-B")[0], card.locator("canvas").evaluate("c => c.toDataURL()")

    first = look()
    drag(page, middle(picture), middle(picture) - 60)
    dragged = look()
    assert dragged[0].real < first[0].real  # B is on the near side, so it follows the hand.
    assert dragged[1] != first[1]
    for _ in range(3):
        picture.press("ArrowRight")
    assert look()[0] == pytest.approx(first[0])
    card.get_by_label("prior of A").press("End")
    expect(card.get_by_role("status")).to_contain_text("Case 1")


def verdict(form):
    form.get_by_role("button", name="Check").press("Enter")
    return form.get_by_role("status").inner_text()


def test_the_exercises_give_nothing_away_and_check_themselves(page):
    on_load = page.inner_text("#exercises")
    assert not re.search("Correct|Not yet|Helstrom|halfway|right-angled|0.85", on_load)
    for form in page.locator("#exercises form").all():
        assert verdict(form) != "Correct."
    assert page.locator(".moral:visible").count() == 0

    helstrom = page.locator("#helstrom")
    helstrom.get_by_text("Show a hint").click()
    expect(helstrom.get_by_text("halfway")).to_be_visible()
    answers = {"0.85": "scores more", "9/10": "smaller trace", "<b>": "Type a", "85,4 %": "Correct"}
    for answer, response in answers.items():
        helstrom.get_by_role("textbox").fill(answer)
        assert response in verdict(helstrom)
    expect(helstrom.get_by_text("Helstrom")).to_be_visible()
    page.locator("#bb84").get_by_role("textbox").fill("1/2")
    assert verdict(page.locator("#bb84")) == "Correct."

    for choice, response in (("none", "Not yet."), ("A", "Not yet."), ("C", "Correct.")):
        page.locator("#constraint").get_by_label(choice, exact=True).check()
        assert verdict(page.locator("#constraint")) == response


@on_one_screen
def test_the_exercises_with_states_of_your_own(page):
    useless, nearly = page.locator("#useless"), page.locator("#nearly")
    useless.get_by_label("prior of A").fill("1")
    assert "at least 0.1" in verdict(useless)
    useless.get_by_label("prior of A").fill("0.8")
    assert "still helps" in verdict(useless)
    for _ in range(8):
        handle(useless, "state A").press("ArrowDown")
    assert verdict(useless) == "Correct."
    assert solve(stated_ensemble(useless)).p_guess == pytest.approx(0.8)

    for _ in range(12):  # B goes from 120 to 180 degrees, opposite A.
        handle(nearly, "state B").press("ArrowRight")
    assert verdict(nearly) == "Correct."
    handle(nearly, "state C").press("Shift+ArrowDown")
    assert "C is never guessed, but it does not touch" in verdict(nearly)


def seeded_ensemble(seed):
    """A tenth each of ten kinds, of which eight are degenerate or almost."""
    rng = np.random.default_rng(seed)
    count, kind = rng.integers(2, 8), seed % 10
    vectors = rng.normal(size=(count, 3))
    priors = rng.dirichlet(np.full(count, 8.0)) if rng.random() < 0.6 else np.ones(count)
    nudge = 10.0 ** rng.uniform(-14, -4) * rng.normal(size=(count, 3))
    if kind in (2, 3):  # On a great circle.
        vectors[:, 1] = 0
    if kind in (4, 5):  # At multiples of 45 degrees, so with duplicates and right angles.
        angles = np.pi / 4 * rng.integers(8, size=count)
        vectors = np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)])
    if kind in (3, 5):
        vectors += nudge
    if kind == 6:  # Almost all the same.
        vectors = vectors[0] + nudge
    if kind == 7:  # On a line.
        vectors = np.outer(rng.choice([-1, 1], count), vectors[0])
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    if kind in (1, 7):
        vectors *= rng.random((count, 1))
    if kind == 8:  # One state is never sent, or hardly.
        priors[0] = rng.choice([0, 1e-12, 1e-7])
    if kind == 9:  # Just guessing is optimal, or almost: the other balls touch the first.
        vectors[0] = 0
        priors = np.array([2 + nudge[0, 0], *[1] * (count - 1)])
    return Ensemble.from_bloch(vectors, priors / priors.sum())


def test_the_pages_solver_agrees_with_solve(chromium, lesson):
    problems = [*map(seeded_ensemble, range(1000)), *(CASES[name].ensemble for name in QUBITS)]
    rows = [(e.priors[:, None] * bloch.to_coordinates(e.states)).tolist() for e in problems]
    script = """text => JSON.stringify(JSON.parse(text).map(rows =>
        qsd.solve(rows.map(([radius, ...center]) => ({radius, center})))))"""
    with opened(chromium, lesson) as page:
        answers = json.loads(page.evaluate(script, json.dumps(rows)))

    def operator(ball):
        return bloch.to_matrices([ball["radius"], *ball["center"]])

    for seed, (ensemble, answer) in enumerate(zip(problems, answers, strict=True)):
        truth = solve(ensemble).p_guess
        bounds = [answer["score"], answer["sigma"]["radius"]]
        assert bounds == pytest.approx([truth, truth], rel=0, abs=1e-9), seed
        povm = list(map(operator, answer["effects"]))
        assert verify(ensemble, povm, operator(answer["sigma"]), tol=1e-9).ok, seed
    assert {len(answer["support"]) for answer in answers} == {1, 2, 3, 4}
