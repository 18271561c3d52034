"""The browser page, in a real headless Chromium."""

import re
import signal
import subprocess
import threading

import psutil
import pytest
from helpers import COMMAND
from playwright.sync_api import expect

from beliefgraph.scenarios import Scenario, run

expect.set_options(timeout=60_000)


@pytest.fixture
def server(browser):
    words = [*COMMAND, "serve", "--port", "0", "--no-browser"]
    process = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    try:
        yield process, re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
    finally:
        process.kill()
        process.communicate()


class Tab:
    def __init__(self, browser, address):
        self.page, self.outside = browser.new_page(viewport={"width": 1366, "height": 768}), []
        self.page.set_default_timeout(60_000)
        self.page.route(lambda url: not url.startswith(address), self.block)
        self.page.goto(address)
        self.status = self.page.locator(".beliefgraph-status")
        expect(self.status).to_contain_text("Step 0.")

    def block(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def click(self, name, then=None):
        self.page.get_by_role("button", name=name).last.click()
        if then:
            expect(self.status).to_contain_text(then)

    def choose(self, label, option):
        self.page.locator(".v-select", has_text=label).click()
        self.page.locator(".menuable__content__active").get_by_role(
            "option", name=option, exact=True
        ).click()
        expect(self.page.locator(".menuable__content__active")).to_have_count(0)

    def enter(self, label, value):
        self.page.get_by_label(label).fill(value)
        expect(self.page.get_by_text("Press Reset to apply")).to_be_visible()


def test_the_controls_answer_while_it_plays(browser, server):
    tab = Tab(browser, server[1])
    tab.click("▶", then="exact")
    for _ in range(2):
        tab.choose("Observer shown", "ogl")
        expect(tab.status).to_contain_text("ogl:")
        tab.choose("Observer shown", "ml")
        expect(tab.status).to_contain_text("ml:")
    tab.click("Regenerate", then="exact. It saw the network change")
    tab.choose("Target", "3")
    expect(tab.page.locator(".beliefgraph-sentence")).to_contain_text("agent 3 most")
    tab.click("❚❚")
    expect(tab.page.get_by_role("button", name="▶")).to_be_visible()
    tab.page.close()


def test_a_whole_visit(browser, server, tmp_path):
    process, address = server
    tab, other = Tab(browser, address), Tab(browser, address)
    page, picture = tab.page, tab.page.locator(".beliefgraph-networks")
    blank = picture.screenshot()
    tab.choose("Steps per frame", "100")
    tab.click("Step", then="Step 100.")
    expect(tab.status).to_contain_text(re.compile(r"0 false, 0 missing edges.*exact"))
    assert picture.screenshot() != blank
    assert page.locator(".beliefgraph-matrices").bounding_box()["y"] < 600

    tab.click("Regenerate", then="Step 101.")
    expect(tab.status).not_to_contain_text("exact")
    tab.click("Step", then=re.compile(r"exact\. It saw the network change at step 101"))
    tab.click("Switch truth", then="Step 202.")
    expect(tab.status).not_to_contain_text("truth is h0")
    tab.click("Churn", then="Step 203.")
    tab.click("Step", then="change at step 203")
    tab.choose("Observer shown", "ogl")
    expect(tab.status).to_contain_text("ogl:")

    with page.expect_download() as download:
        tab.click("Download run")
    download.value.save_as(tmp_path / "clicked.toml")
    replay = run(tmp_path / "clicked.toml")
    ogl = replay.observers["ogl"]
    expect(tab.status).to_contain_text(f"{ogl['edges_right']} right, {ogl['edges_false']} false")
    assert replay.summary()["changes"] == [101, 203]

    tab.choose("Observer shown", "ml")
    for label, option in (("Target", "3"), ("Source", "5"), ("Depth", "3")):
        tab.choose(label, option)
    route = " → ".join(replay.explainer.paths(5, 3, 3)[0].nodes)
    expect(page.locator(".beliefgraph-sentence")).to_contain_text(
        f"agent 3 most; the best path from 5 is {route},"
    )

    tab.enter("Agents", "8")
    edges = Scenario(agents=8).world().network.matrix.nnz - 8
    for _ in range(2):
        tab.click("Reset", then="Step 0.")
        tab.click("Step", then=f"ml: {edges} right")

    tab.enter("δ (adaptation)", "2")
    tab.click("Reset")
    expect(page.get_by_text("delta must lie strictly between 0 and 1")).to_be_visible()
    tab.choose("Scenario", "hidden-influencer")
    expect(page.get_by_label("Agents")).to_have_value("10")
    tab.click("Reset", then="Step 0.")
    tab.click("▶", then="20 right")
    tab.click("❚❚")

    expect(other.status).to_contain_text("Step 0.")
    other.click("▶", then="right")
    assert tab.outside == []
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    assert process.wait(timeout=30) == 0
    assert not any(child.is_running() for child in children)
    assert "Traceback" not in process.stderr.read()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_components_work_on_an_ordinary_model():
    import ipyvuetify
    import ipywidgets
    import solara

    from beliefgraph.viz import page

    model = Scenario(agents=6).model()
    model.advance(50)
    column = solara.Column(children=[getattr(page, name)(model) for name in page.__all__])
    _, context = solara.render(column, handle_error=False)
    assert len(context.find(ipywidgets.Image)) == 5
    context.find(ipyvuetify.Btn, children=["Regenerate"]).widget.click()
    assert model.world.events == [(51, "regenerate")]
    context.close()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_ordinary_model_takes_no_step_while_it_is_drawn():
    from beliefgraph.viz.page.scene import Scene

    model = Scenario(agents=6).model()
    playing = threading.Thread(target=lambda: model.step())
    with Scene.of(model).lock:
        playing.start()
        playing.join(0.3)
        assert model.world.step == 0
    playing.join()
    assert model.world.step == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_play_waits_for_a_frame_that_a_click_is_drawing(monkeypatch):
    import solara
    from mesa.visualization.utils import force_update

    from beliefgraph.viz.page import MatrixView
    from beliefgraph.viz.page.scene import Scene

    model, steps_drawn = Scenario(agents=6).model(), []

    def play():
        for _ in range(5):
            model.world.step += 1
            force_update()

    def draw(scene):
        if len(steps_drawn) == 1:  # the click's drawing, in the middle of which Play goes on
            playing.start()
            playing.join(0.5)
        steps_drawn.append(model.world.step)
        return b"\x89PNG"

    playing = threading.Thread(target=play)
    monkeypatch.setattr(Scene, "matrices", draw)
    _, context = solara.render(MatrixView(model), handle_error=False)
    force_update()
    playing.join()
    context.close()
    assert (steps_drawn[1], steps_drawn[-1]) == (1, 5)
