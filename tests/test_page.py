"""The browser page, in a real headless Chromium."""

import re
import signal

import psutil
import pytest
from browsing import Tab, serving
from playwright.sync_api import expect

from beliefgraph.scenarios import Scenario, run

MARKUP, TEMPLATE, LONG = "<img src=x>", "{a} {{1+1}}", "W" * 50


@pytest.fixture(scope="module")
def classroom(browser):
    with serving("classroom") as (_, address):
        yield address


@pytest.fixture
def open_tab(browser):
    tabs = []

    def open_it(address, **options):
        tabs.append(Tab(browser, address, **options))
        return tabs[-1]

    yield open_it
    for tab in tabs:
        tab.page.close()
        assert (tab.outside, tab.errors) == ([], [])


def test_clicking_intervening_and_replaying(open_tab, classroom, tmp_path):
    tab = open_tab(classroom)
    page, cleo, emma, finn, gita = tab.page, 2, 4, 5, 6
    expect(page.get_by_text("Eight pupils")).to_be_visible()
    expect(tab.sentence).to_contain_text("the best path from Ben")
    tab.click(re.compile("Skip to switch-truth"), then=re.compile("Step 60. The truth is snow"))
    expect(tab.status).to_contain_text(re.compile("15 right, 0 false, 0 missing.*exact"))
    expect(tab.point_at(emma, finn, figure="learned")).to_have_text(
        re.compile(r"Emma → Finn\s+weight: 0.3\s+right")
    )

    page.mouse.click(*tab.place(gita, finn))
    expect(tab.sentence).to_contain_text("agent Finn most; the best path from Gita")
    tab.click("Cut link", then="Step 61.")
    page.keyboard.down("Shift")
    page.mouse.click(*tab.place(cleo))
    page.keyboard.up("Shift")
    expect(tab.sentence).to_contain_text("from Cleo")
    tab.click("Add link", then="Step 62.")
    tab.click("Misinform", then="Step 63.")
    expect(tab.figure("true")).to_contain_text("misinformed")
    page.mouse.click(*tab.place(emma, figure="learned"))
    expect(tab.sentence).to_contain_text("agent Emma most")
    tab.click("Make stubborn", then="Step 64.")
    expect(tab.point_at(emma)).to_contain_text(re.compile(r"sun: 90.0%[\s\S]*stubborn"))
    tab.click("Make ordinary", then="Step 65.")
    tab.click("Remove", then=re.compile(r"Step 66\..* of 7 lean"))
    page.locator(".beliefgraph-delta .v-slider").click()
    expect(tab.status).to_contain_text("Step 67.")
    tab.click("Regenerate", then="Step 68.")
    tab.click(re.compile("Skip to misinform"), then="Step 120.")
    tab.choose("Observer shown", "ogl")

    model = Scenario.load(tab.download(tmp_path / "clicked.toml")).model()
    model.advance(120)
    assert [name for _, name in model.world.events] == [
        *("switch-truth", "remove-edge", "add-edge", "misinform", "make-stubborn"),
        *("make-ordinary", "leave", "set-delta", "regenerate", "misinform"),
    ]
    belief = next(agent.belief for agent in model.learners if agent.index == cleo)
    expect(tab.point_at(cleo)).to_contain_text(f"snow (true): {belief[2]:.1%}")
    ogl = run(tmp_path / "clicked.toml").observers["ogl"]
    expect(tab.status).to_contain_text(f"ogl: {ogl['edges_right']} right, {ogl['edges_false']} f")
    expect(tab.status).to_contain_text(f"error {ogl['msd']:.2g};")


def test_zoom_and_drag_survive_frames_and_the_controls_answer_during_play(open_tab, classroom):
    tab = open_tab(classroom)
    mouse, (x, y), beside = tab.page.mouse, tab.place(2), tab.place(2, figure="learned")
    tab.click("▶", then="right")
    mouse.move(x, y)
    mouse.down()
    mouse.move(x - 30, y - 20, steps=4)
    mouse.up()
    tab.choose("Observer shown", "ogl")
    expect(tab.status).to_contain_text("ogl:")
    tab.click("❚❚")
    tab.choose("Observer shown", "ml")
    tab.drawn("learned", "(ml)")
    assert tab.place(2) == pytest.approx((x - 30, y - 20), abs=2)
    assert tab.place(2, figure="learned")[0] == pytest.approx(beside[0] - 30, abs=2)

    def width():
        return abs(tab.place(7)[0] - tab.place(4)[0])

    plain = width()
    mouse.move(*tab.place(2))
    mouse.wheel(0, -500)
    chart = "document.querySelector('.beliefgraph-canvas').chart"
    tab.page.wait_for_function(f"{chart}.getOption().series[0].zoom > 1")
    zoomed = width()
    tab.click("Make stubborn")
    tab.drawn("true", "stubborn")
    assert width() == pytest.approx(zoomed, abs=1)
    assert zoomed > 1.05 * plain


def test_a_narrow_screen_with_awkward_labels(open_tab, tmp_path):
    path = tmp_path / "awkward.toml"
    scenario = Scenario(
        description=f"{MARKUP} {LONG}",
        agents=[LONG, MARKUP, TEMPLATE, "Z" * 50],
        hypotheses=[MARKUP, TEMPLATE, LONG],
        network={"kind": "ring"},
        misinformed=["Z" * 50],
    )
    path.write_text(scenario.to_toml(), encoding="utf-8")
    with serving(path) as (_, address):
        tab = open_tab(address, width=390, height=844)
        page = tab.page
        expect(page.get_by_label("Seed")).not_to_be_in_viewport()
        tab.click("Step", then=f"Step 10. The truth is {MARKUP}")
        expect(tab.point_at(1)).to_contain_text(re.compile(rf"^{MARKUP}[\s\S]*{MARKUP} \(true\)"))
        expect(tab.point_at(2)).to_contain_text(TEMPLATE)
        expect(tab.point_at(1, 2)).to_contain_text(f"{MARKUP} → {TEMPLATE}")
        tab.figure("beliefs").locator(".beliefgraph-canvas").hover(position={"x": 300, "y": 50})
        expect(tab.figure("beliefs").locator(".beliefgraph-tooltip")).to_contain_text(TEMPLATE)
        parts = ".beliefgraph-play .v-btn, .beliefgraph-dashboard :is(.v-btn, .v-input, figure, li)"
        boxes = page.locator(parts).evaluate_all("all => all.map(e => e.getBoundingClientRect())")
        assert len(boxes) > 25
        assert [box for box in boxes if box["left"] < 0 or box["right"] > 390] == []
        assert tab.figure("true").bounding_box()["width"] > 330
        tab.choose("Source", MARKUP)
        expect(tab.sentence).to_contain_text(f"from {MARKUP}")
        assert page.locator("img[src=x]").count() == 0


def test_settings_tabs_and_stopping(open_tab):
    with serving() as (process, address):
        tab, other = open_tab(address), open_tab(address)
        tab.enter("Agents", "8")
        tab.choose("Steps per frame", "100")
        edges = Scenario(agents=8).world().network.matrix.nnz - 8
        for _ in range(2):
            tab.click("Reset", then="Step 0.")
            tab.click("Step", then=f"ml: {edges} right")
        tab.click("Churn", then="Step 101.")
        tab.click("Step", then="exact. It saw the network change at step 101")

        tab.enter("δ (adaptation)", "2")
        tab.click("Reset")
        expect(tab.page.get_by_text("delta must lie")).to_be_visible()
        tab.choose("Scenario", "degroot")
        expect(tab.page.get_by_label("Agents", exact=True)).to_have_value("20")
        tab.click("Reset", then="Step 0.")
        tab.click("Step", then="Opinions run from")
        tab.drawn("beliefs", "Each agent's opinion")

        expect(other.status).to_contain_text("Step 0.")
        other.click("▶", then="right")
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 0
        assert not any(child.is_running() for child in children)
        assert "Traceback" not in process.stderr.read()
