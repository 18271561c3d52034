"""Driving the page in Chromium, as a visitor would."""

import contextlib
import re
import subprocess

from helpers import COMMAND
from playwright.sync_api import expect

PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)

# Where ECharts has drawn an agent, or the middle of an edge, in pixels of the window.
_PLACE = """(canvas, agents) => {
  const series = canvas.chart?.getModel()?.getSeriesByIndex(0);
  if (!series) return null;
  const data = agents.length === 1 ? series.getData() : series.getEdgeData();
  const index = data.mapArray((i) => String(data.getRawDataItem(i).agents)).indexOf(`${agents}`);
  if (index < 0) return null;
  const element = data.getItemGraphicEl(index), box = canvas.getBoundingClientRect();
  const point = agents.length === 1 ? [0, 0] : element.childAt(0).pointAt(0.5);
  const [x, y] = element.transformCoordToGlobal(...point);
  return [box.x + x, box.y + y];
}"""


@contextlib.contextmanager
def serving(*arguments):
    """The server's process and its address."""
    words = [*COMMAND, "serve", *map(str, arguments), "--port", "0", "--no-browser"]
    process = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    try:
        yield process, re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())[0]
    finally:
        process.kill()
        process.communicate()


class Tab:
    """`outside` lists what the page asked of other hosts, and `errors` its script errors."""

    def __init__(self, browser, address, width=1366, height=900, **options):
        self.page = browser.new_page(viewport={"width": width, "height": height}, **options)
        self.outside, self.errors = [], []
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.route(lambda url: not url.startswith(address), self._block)
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.goto(address)
        self.status = self.page.locator(".beliefgraph-status")
        self.sentence = self.page.locator(".beliefgraph-sentence")
        expect(self.status).to_contain_text("Step 0.")
        expect(self.figure("learned-weights").locator("figcaption")).to_contain_text("Learned")

    def _block(self, route):
        self.outside.append(route.request.url)
        route.abort()

    def figure(self, name):
        return self.page.locator(f"figure.beliefgraph-{name}")

    def place(self, *agents, figure="true"):
        canvas = self.figure(figure).locator(".beliefgraph-canvas")
        canvas.scroll_into_view_if_needed()
        found = self.page.wait_for_function(
            f"([canvas, agents]) => ({_PLACE})(canvas, agents)",
            arg=[canvas.element_handle(), list(agents)],
        )
        return tuple(found.json_value())

    def point_at(self, *agents, figure="true"):
        """The tooltip of an agent or an edge."""
        self.page.mouse.move(*self.place(*agents, figure=figure), steps=2)
        return self.figure(figure).locator(".beliefgraph-tooltip")

    def click(self, name, then=None):
        self.page.get_by_role("button", name=name, exact=isinstance(name, str)).last.click()
        if then:
            expect(self.status).to_contain_text(then)

    def choose(self, label, option):
        self.page.locator(".v-select", has=self.page.get_by_text(label, exact=True)).click()
        menu = self.page.locator(".menuable__content__active")
        menu.get_by_role("option", name=option, exact=True).click()
        expect(menu).to_have_count(0)

    def enter(self, label, value):
        self.page.get_by_label(label, exact=True).fill(value)
        expect(self.page.get_by_text("Press Reset to apply")).to_be_visible()

    def download(self, path):
        with self.page.expect_download() as download:
            self.click("Download run")
        download.value.save_as(path)
        return path

    def drawn(self, figure, text):
        """Wait for the frame whose title or legend has this text."""
        expect(self.figure(figure)).to_contain_text(text)
