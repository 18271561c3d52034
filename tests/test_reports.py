import html
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from beliefgraph.scenarios import Scenario, infer, run
from beliefgraph.viz import write_report


def test_the_report_is_self_contained_ordered_and_shows_labels_as_text(browser, tmp_path):
    labels = ["<script>document.title='x'</script>", "<img src=x>", "$x_{", "=1+1", "日本", "{a}"]
    scenario = Scenario(agents=labels, steps=400, events=[{"at": 200, "do": "churn", "p": 0.4}])
    run(scenario, engine="array", out=tmp_path, report=write_report)
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert page.inner_text("h1").startswith("Verdict: exact")
    headings = [heading.split()[-1] for heading in page.locator("h2").all_inner_texts()]
    assert headings[:4] + headings[-2:] == [
        "influential",
        "network",
        "uncertainty",
        "time",
        "Warnings",
        "this",
    ]
    assert all(label in page.inner_text("body") for label in [*labels, "At step 200"])
    assert "changed at step 200" in page.inner_text(".verdict")
    drawn = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
    assert drawn == [True] * len(list(tmp_path.glob("*.png")))
    for place, label in enumerate(labels):
        page.locator(".spot circle").nth(len(labels) + place).hover()
        assert page.inner_text(".tip:visible").startswith(f"{label}: influence 0.")
    edge = page.locator(".spot path").last
    edge.scroll_into_view_if_needed()
    box = edge.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert re.search(r" → .*: weight 0\.\d+, true weight", page.inner_text(".tip:visible"))
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")


def test_the_command_in_the_report_repeats_the_analysis(cli, tmp_path):
    np.savetxt("my log.txt", np.random.default_rng(0).normal(size=(5, 60)).cumsum(axis=1))
    infer("my log.txt", layout="agents-by-time", fdr=0.1, out="first", report=write_report)
    page = (tmp_path / "first/report.html").read_text()
    assert "These data do not show a network" in page
    assert "no proof of cause" in page
    command = shlex.split(html.unescape(re.search("<pre>(.*?)</pre>", page)[1]))
    assert cli(*command[1:], "--out", "second").code == 0
    assert (tmp_path / "second/report.html").read_text() == page


@pytest.mark.parametrize(
    "settings",
    [
        {"steps": 1},
        {"observers": []},
        {"agents": 2},
        {"network": {"p": 0}},
        {"hidden": 3, "focus": 0},
        {"update": "bayes", "observers": ["ml"]},
        {"agents": 2500, "network": {"degree": 8}, "observers": []},
    ],
)
def test_unusual_runs_still_get_a_report(tmp_path, settings):
    run(
        Scenario(**{"agents": 6, "steps": 60} | settings),
        engine="array",
        out=tmp_path,
        report=write_report,
    )
    assert "How to repeat" in (tmp_path / "report.html").read_text()


def test_reproduce_computes_its_page(cli, tmp_path):
    assert cli("reproduce", "--seeds", 1, "--out", "page").code == 0
    claims, page = pd.read_csv("page/claims.csv"), (tmp_path / "page/report.html").read_text()
    measured = run(Scenario(observers=["ogl"]), engine="array").observers["ogl"]["msd"]
    assert claims["ogl"][0] == pytest.approx(measured)
    assert f"{measured:.3g}" in page
    assert (page.count("<img"), page.count("Measure:")) == (10, len(claims))
    assert claims.query("topic == 'theorem'")["holds"].iloc[0]
