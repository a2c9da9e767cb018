"""The live page, in headless Chromium."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.commands import eventually, feed, serving
from tests.conftest import tool

HTML_ID = '<img src=x onerror="document.title=1"><b>bold</b>'


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium", "chromium-browser", "google-chrome"))
        page, faults = browser.new_page(), []
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url))
        expect.set_options(timeout=30_000)
        yield page
        browser.close()
    assert faults == []


def look_up(page, vertex):
    page.get_by_label("Vertex").fill(vertex)
    page.get_by_role("button", name="Look up").click()


def test_ids_stay_text(page):
    with serving("run", "-", "--source", "depot") as (process, port):
        page.goto(f"http://127.0.0.1:{port}/")
        feed(process, port, [("depot", HTML_ID, 2.5), (HTML_ID, 2**63 - 1, 1)])
        expect(page.locator("#latest")).to_contain_text(HTML_ID)
        expect(page.locator("#verdict")).to_contain_text("None is loaded")
        expect(page.locator("figure").first).to_contain_text("2 in all")
        look_up(page, str(2**63 - 1))
        expect(page.locator("#answer")).to_contain_text("9223372036854775807 is at 3.5")
        expect(page.locator("#path")).to_have_text(f"depot → {HTML_ID} → 9223372036854775807")
        look_up(page, "<nowhere>")
        expect(page.locator("#answer")).to_contain_text("no edge between this vertex and another")
        assert (page.locator("main img, main b").count(), page.title()) == (0, "stream-sssp")
        expect(page.locator("#map")).to_be_hidden()
    expect(page.locator("#status")).to_have_text("not reachable")


def test_the_demos_map_fills_with_distances(page):
    coloured_share = """() => {
        const map = document.getElementById("map");
        const { data } = map.getContext("2d").getImageData(0, 0, map.width, map.height);
        let coloured = 0;
        for (let at = 0; at < data.length; at += 4) coloured += Math.abs(data[at] - data[at + 2]) > 60;
        return coloured / (data.length / 4);
    }"""
    with serving("demo", "--seconds", 2) as (process, port):
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#map")).to_be_visible()
        eventually(lambda: page.evaluate(coloured_share) > 0.1)
        page.locator("#map").click(position={"x": 100, "y": 100})
        expect(page.locator("#path")).to_contain_text("0 → ")
        process.terminate()
        assert process.wait(30) == 0
