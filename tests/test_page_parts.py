"""What the page shows and does, without a browser."""

import contextlib
import json
import threading
import tomllib

import ipyvuetify
import numpy as np
import pytest
import solara
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from mesa.visualization.utils import force_update

from beliefgraph.agents.rules import to_log_ratios
from beliefgraph.observer import Estimator
from beliefgraph.scenarios import Scenario, run
from beliefgraph.scenarios.agent_events import Leave
from beliefgraph.scenarios.scenario import builtin_scenarios
from beliefgraph.viz import page
from beliefgraph.viz.page import colours, graphs, guide, influence, interventions, lines, scores
from beliefgraph.viz.page.model import Choices, PageModel
from beliefgraph.viz.page.scene import Scene
from beliefgraph.viz.page.watch import Watch

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def played(scenario, steps=0):
    model = PageModel(Choices.of("test", Scenario.load(scenario)))
    model.advance(steps)
    model.scene.watch.finish()
    assert model.error == ""
    return model


def offer(model, label):
    return next(found[label] for _, found in interventions.offers(model.scene) if label in found)


def drawn(picture):
    series = json.loads(picture.to_json())["option"]["series"][0]
    kinds = [bundle.get("kind") for bundle in series["bundles"] for _ in bundle["edges"]]
    return {node["tip"][0]: node for node in series["data"] if "tip" in node}, kinds


def pictures(scene):
    networks = (
        graphs.true_network(scene),
        graphs.learned_network(scene),
        influence.explain(scene)[0],
    )
    return [*networks, scene.crowd.picture(), scores.errors(scene), *scores.matrices(scene)]


def assert_replays(model):
    scenario = Scenario.from_settings(tomllib.loads(model.scenario_file()) | {"observers": []})
    other, world = scenario.model(), model.scene.world
    other.advance(scenario.total_steps)
    assert (other.world.step, other.world.events) == (world.step, world.events)
    np.testing.assert_allclose(other.published, world.published, atol=1e-9)


@pytest.mark.parametrize("name", builtin_scenarios())
def test_every_intervention_replays_in_every_scenario(name):
    model = played(Scenario.load(name).with_settings({"observers": []}))
    scene = model.scene
    assert all(picture.to_json() for picture in pictures(scene))
    offers = {
        label: make for _, found in interventions.offers(scene) for label, make in found.items()
    }
    makers = [offers.pop(label) for label in ("Cut link", "Add link") if label in offers]
    makers += offers.values()
    makers += [interventions.set_delta(0.3)] * (interventions.delta_of(scene.world) is not None)
    for make in makers:
        model.advance(6)
        interventions.happen(model, scene, make)
        assert all(picture.to_json() for picture in pictures(scene))
    assert len(scene.world.events) == len(makers)
    assert_replays(model)


@settings(max_examples=12)
@given(
    st.sampled_from(
        [
            {"agents": 2},
            {"agents": 5, "hidden": 2, "recording": {"every": 3}},
            {"agents": 3, "holds": "opinion", "delta": 0.0, "steps": 4, "episodes": 2},
            {"agents": 3, "holds": "choice", "listening": "one", "steps": 4, "episodes": 2},
        ]
    ),
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=4, max_size=8),
)
def test_any_clicks_leave_a_page_that_draws_and_a_run_that_replays(keys, clicks):
    model = played(Scenario(observers=[], **keys))
    scene = model.scene
    for agent, button in clicks:
        scene.choose("target", scene.present[agent % len(scene.present)])
        makers = [make for _, found in interventions.offers(scene) for make in found.values()]
        with contextlib.suppress(ValueError):
            interventions.happen(model, scene, makers[button % len(makers)])
        assert all(picture.to_json() for picture in pictures(scene))
    assert_replays(model)


def test_an_impossible_intervention_changes_nothing():
    model = played(Scenario(network={"edges": [["a", "b"], ["b", "a"]], "weights": "given"}), 3)
    with pytest.raises(ValueError, match="no other source"):
        interventions.happen(model, model.scene, offer(model, "Cut link"))
    model.advance(1)
    assert (model.scene.world.step, model.scene.world.events, model.error) == (4, [], "")


def test_a_run_that_an_event_stops_downloads_up_to_its_last_step(tmp_path):
    model = played(Scenario(agents=5, focus=1, events=[{"at": 5, "do": "leave", "agent": 1}]))
    interventions.happen(model, model.scene, offer(model, "Remove"))
    model.advance(10)
    assert "at step 5" in model.error
    (tmp_path / "run.toml").write_text(model.scenario_file(), encoding="utf-8")
    assert run(tmp_path / "run.toml").settings["steps"] == 4


def test_colour_follows_confidence_and_the_truth_keeps_its_colour():
    scene = played("paper").scene

    def colour(favourite, belief):
        beliefs = np.full(10, (1 - belief) / 9)
        beliefs[favourite] = belief
        return to_rgb(scene.crowd.portray(to_log_ratios(beliefs))[0])

    assert min(colour(0, 0.103)) > 0.99
    false = colour(5, 0.999)
    for scene.world.truth in (0, 3):
        assert colour(scene.world.truth, 0.999) == pytest.approx(to_rgb(colours.TRUTH), abs=0.01)
        assert colour(5, 0.999) == false != colour(scene.world.truth, 0.999)
    assert colours.of_observer("ogl", ["ogl"]) == colours.of_observer("ogl", ["ml", "ogl"])


def test_the_observers_picture_holds_only_what_it_knows():
    model = played(Scenario(agents=8, hidden=[1], stubborn=[2], misinformed=[3]))
    true, learned = graphs.true_network(model.scene), graphs.learned_network(model.scene)
    (nodes, edges), (seen, marked) = drawn(true), drawn(learned)
    network = model.scene.world.network
    assert (len(edges), marked) == (network.matrix.nnz - 8, [])
    assert edges.count("ignored") == len(network.sources_of(2)[0]) - 1
    assert set(nodes) - set(seen) == {"1"}
    for agent, role in (("1", "hidden"), ("2", "stubborn"), ("3", "misinformed")):
        assert role in nodes[agent]["tip"]
        assert role in [key.label for key in true.legend]
        assert role not in learned.to_json()


def test_the_pictures_agree_with_the_status_until_a_departure_is_noticed():
    model = played(Scenario(agents=8, observers=["ml"], events=[Leave(at=60, agent=3)]), 59)
    scene = model.scene
    for steps, noticed in ((1, False), (20, True)):
        model.advance(steps)
        scene.watch.finish()
        (nodes, edges), status = drawn(graphs.learned_network(scene)), scores.observer_status(scene)
        assert f"{edges.count('right')} right, {edges.count('false')} false" in status
        assert ("yet to notice that agent 3" in status, "3" in nodes) == (not noticed,) * 2
        assert ("3" in drawn(influence.explain(scene)[0])[0]) != noticed


def test_the_error_curve_has_a_gap_where_a_reading_was_skipped(monkeypatch):
    release = threading.Event()

    class Slow(Estimator):
        def update(self, frame):
            release.wait()

        def weights(self):
            return np.eye(5)

    monkeypatch.setattr("beliefgraph.viz.page.watch._TELLING_PATIENCE", -1)
    model = played(Scenario(agents=5, observers=[Slow]))
    model.advance(30)
    release.set()
    model.scene.watch.finish()
    curve = scores.errors(model.scene).option["series"][1]["data"]
    assert [(step, error is None) for step, error in curve] == [(10, True), (20, True), (30, False)]


def test_the_names_of_close_events_do_not_overlap():
    events = [(10, "leave"), (60, "switch-truth"), (61, "join"), (100, "leave")]
    marks = lines.over_time([], (0, 120), events, {})["series"][0]["markLine"]["data"]
    named = {mark["xAxis"]: mark["name"] for mark in marks if mark["label"]["show"]}
    assert (len(marks), named) == (4, {60: "2 events", 100: "leave"})


def test_the_classroom_ends_exact_and_flags_ben():
    scene = played("classroom", 500).scene
    nodes, edges = drawn(graphs.learned_network(scene))
    assert [name for name, node in nodes.items() if "flagged" in node["tip"][-1]] == ["Ben"]
    assert edges == ["right"] * 15
    assert "exact" in scores.observer_status(scene)


@pytest.mark.parametrize(
    ("name", "label", "event"),
    [
        ("hidden-influencer", "4", None),
        ("misinformation", "7", None),
        ("turnover", "3", (1000, "leave")),
        ("classroom", "Ben", (60, "switch-truth")),
    ],
)
def test_a_scenario_opens_on_its_agents(name, label, event):
    scene = played(name).scene
    assert scene.labels[scene.pair[1]] == label
    assert f"the best path from {label}" in influence.explain(scene)[1]
    assert guide.next_event(scene.world) == event


@pytest.mark.parametrize(
    ("name", "steps", "summary", "title"),
    [("degroot", 300, "Opinions run from", "opinion"), ("voter", 595, "choose", "choice")],
)
def test_opinions_and_choices_show_the_episode_under_way(name, steps, summary, title):
    scene = played(name, steps).scene
    picture, values = scene.crowd.picture(), scene.world.published[:, 0]
    first = picture.option["series"][1]["data"]
    assert len(first) == scene.world.clock.locate(steps)[1]
    expected = values[0] if name == "degroot" else (values == 0).mean()
    assert first[-1] == pytest.approx((steps, expected), abs=1e-6)
    assert summary in scores.crowd_status(scene)
    assert title in picture.title
    assert "right" in drawn(graphs.learned_network(scene))[1]


def test_a_slow_observer_holds_up_no_step_and_loses_no_frame():
    release, frames = threading.Event(), []

    class Slow(Estimator):
        def update(self, frame):
            release.wait()
            frames.append(frame)

        def weights(self):
            return np.eye(5)

    model = played(Scenario(agents=5, observers=[Slow]))
    for _ in range(3):
        model.step()
    assert (model.steps, frames) == (30, [])
    assert "still fitting" in scores.observer_status(model.scene)
    release.set()
    model.scene.watch.finish()
    np.testing.assert_allclose(frames, Scenario(agents=5).model().advance(30), atol=1e-12)
    assert model.scene.reading.step == 30


def test_a_reading_that_comes_after_its_frame_is_drawn_too():
    release, redrawn = threading.Event(), threading.Event()

    class Slow(Estimator):
        def update(self, frame):
            pass

        def weights(self):
            release.wait()
            return np.eye(5)

    model = Scenario(agents=5, observers=[Slow]).model()
    model.step()
    scene = Scene(model, Watch(model.estimators, redrawn.set))
    assert scene.reading.estimate is None
    release.set()
    assert redrawn.wait(30)
    assert scene.reading.estimate is not None


def test_an_observer_that_fails_is_named_and_the_others_go_on():
    reading = played(Scenario(agents=6, learning_rate=1e4), 200).scene.reading
    assert "diverged" in reading.problems["ogl"]
    assert reading.estimate.verdict == "exact"


def test_the_histories_stay_bounded_and_keep_a_spike():
    events = [{"at": 100, "do": "regenerate"}]
    model = played(Scenario(agents=5, observers=["ogl"], events=events))
    watch, peak = model.scene.watch, 0
    for _ in range(400):
        model.advance(20)
        watch.finish()
        peak = max(peak, *(error for _, error in watch.errors["ogl"]))
    assert len(watch.errors["ogl"]) <= 302
    assert len(model.scene.crowd.history) <= 201
    assert max(error for _, error in watch.errors["ogl"]) == peak


def test_the_components_work_on_an_ordinary_model():
    model = Scenario(agents=6).model()
    model.advance(50)
    column = solara.Column(children=[getattr(page, name)(model) for name in page.__all__])
    _, context = solara.render(column, handle_error=False)
    widgets = context.find(ipyvuetify.VuetifyTemplate).widgets
    assert sum(hasattr(widget, "picture") for widget in widgets) == 7
    context.find(ipyvuetify.Btn, children=["Regenerate"]).widget.click()
    assert model.world.events == [(51, "regenerate")]
    context.close()


def test_an_ordinary_model_takes_no_step_while_it_is_drawn():
    model = Scenario(agents=6).model()
    playing = threading.Thread(target=lambda: model.step())
    with Scene.of(model).lock:
        playing.start()
        playing.join(0.3)
        assert model.world.step == 0
    playing.join()
    assert model.world.step == 1


def test_play_waits_for_a_frame_that_a_click_is_drawing(monkeypatch):
    model, steps_drawn, errors = Scenario(agents=6, observers=[]).model(), [], scores.errors

    def play():
        for _ in range(5):
            model.world.step += 1
            force_update()

    def draw(scene):
        if len(steps_drawn) == 1:  # the click's drawing, in the middle of which Play goes on
            playing.start()
            playing.join(0.5)
        steps_drawn.append(model.world.step)
        return errors(scene)

    playing = threading.Thread(target=play)
    monkeypatch.setattr(scores, "errors", draw)
    _, context = solara.render(page.ErrorView(model), handle_error=False)
    force_update()
    playing.join()
    context.close()
    assert (steps_drawn[1], steps_drawn[-1]) == (1, 5)
