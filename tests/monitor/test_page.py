"""The live page, in headless Chromium."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks import streams
from tests.commands import eventually, feed, serving
from tests.tools import tool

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
        expect(page.locator("#refreshes")).to_be_hidden()
    expect(page.locator("#status")).to_have_text("not reachable")


def test_links_and_the_clock_are_shown(page):
    with serving("run", "-", "--source", 0, "--link", "id", "--time", "at", "--expire-after", 10) as (process, port):
        page.goto(f"http://127.0.0.1:{port}/")
        feed(process, port, [(0, 5, 1)], id="old", at=0)
        expect(page.locator("#clock")).to_have_text("clock 0")
        expect(page.locator("figure", has_text="Late rows")).to_be_hidden()
        feed(process, port, [(0, 1, 2)], id=HTML_ID, at=50)
        feed(process, port, [(0, 1, 1)] * 2, id=HTML_ID, at=49)
        for title, count in {"New edges": 2, "Late rows": 2, "Expiries": 1}.items():
            expect(page.locator("figure:visible", has_text=title)).to_contain_text(f"{count} in all")
        expect(page.locator("#latest td:last-child").first).to_have_text("50")
        look_up(page, "1")
        expect(page.locator("#answer")).to_have_text("1 is at 2 (t = 4, 50)")
        expect(page.locator("#links")).to_have_text(f"By the links {HTML_ID}")


# The share of the map's pixels that have a hue, and how many hues are common among them.
COLOURS = """() => {
    const map = document.getElementById("map");
    const { data } = map.getContext("2d").getImageData(0, 0, map.width, map.height);
    const counts = new Map();
    for (let at = 0; at < data.length; at += 4) {
        const colour = [...data.slice(at, at + 3)];
        const [most, least] = [Math.max(...colour), Math.min(...colour)];
        const hue = `${colour.indexOf(most)}${colour.indexOf(least)}`;
        if (most - least > 60) counts.set(hue, (counts.get(hue) ?? 0) + 1);
    }
    const coloured = [...counts.values()].reduce((sum, count) => sum + count, 0);
    return { share: coloured / (data.length / 4), hues: [...counts.values()].filter((n) => n > coloured / 5).length };
}"""


@pytest.mark.parametrize("side", [20, 280], ids=["whole", "thinned"])
def test_a_users_graph_is_drawn_by_its_nearest_source(page, tmp_path, side):
    streets = streams.grid(np.random.default_rng(1), side).write_csv(tmp_path / "streets.csv")
    places = "".join(f"{55 + at // side / 1000},{at},{37 + at % side / 600}\n" for at in range(side * side))
    (tmp_path / "places.csv").write_text("lat,id,lon\n" + places)
    flags = ["--source", 0, "--source", side * side - 1, "--nearest", "--start-from", streets]
    with serving("run", "-", *flags, "--map", tmp_path / "places.csv") as (_, port):
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#map-title")).to_contain_text("nearest source")
        expect(page.locator("#thinning")).to_have_text(re.compile("Showing .* of 78,400 vertices") if side > 20 else "")
        eventually(lambda: page.evaluate(COLOURS)["hues"] == 2)
        page.locator("#map").click(position={"x": 520, "y": 130})
        expect(page.locator("#path")).to_contain_text(f"{side * side - 1} → ")


# Whether there is white near each corner of a square map: bottom left, bottom right, top left and top right.
MARKED = """() => {
    const map = document.getElementById("map");
    const [left, right] = [-1, 1].map((side) => (map.width + side * (map.height - 16)) / 2);
    return [[left, map.height - 8], [right, map.height - 8], [left, 8], [right, 8]].map(([x, y]) => {
        const { data } = map.getContext("2d").getImageData(x - 8, y - 8, 16, 16);
        return new Uint32Array(data.buffer).includes(0xffffffff);
    });
}"""


@pytest.mark.parametrize("flags", [[], ["--nearest"]], ids=["apart", "nearest"])
def test_targets_are_marked_and_sources_come_and_go(page, tmp_path, flags):
    (tmp_path / "places.csv").write_text("id,x,y\n0,0,0\n1,1,0\n2,0,1\n3,1,1\n")
    flags = [*flags, "--source", 0, "--target", 3, "--changing", "--undirected", "--map", tmp_path / "places.csv"]
    with serving("run", "-", *flags) as (process, port):
        page.goto(f"http://127.0.0.1:{port}/")
        feed(process, port, [(0, 1, 1), (1, 3, 1), (3, 2, 1)])
        expect(page.locator("#summary")).to_contain_text("1 source, 1 target")
        eventually(lambda: page.evaluate(MARKED) == [True, False, False, True])
        for op, vertex, title, marked in [
            ("remove_source", 0, "There is no source", [False, False, False, True]),
            ("add_source", 2, "nearest" if "--nearest" in flags else "from the source 2", [False, False, True, True]),
        ]:
            print(json.dumps({"u": vertex, "op": op}), file=process.stdin, flush=True)
            expect(page.locator("#map-title")).to_contain_text(title)
            assert page.evaluate(MARKED) == marked
        expect(page.locator("#status")).to_have_text("running")


def test_the_demos_map_fills_with_distances(page):
    with serving("demo", "--seconds", 2) as (process, port):
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#map")).to_be_visible()
        eventually(lambda: page.evaluate(COLOURS)["share"] > 0.1)
        page.locator("#map").click(position={"x": 100, "y": 100})
        expect(page.locator("#path")).to_contain_text("0 → ")
        expect(page.locator("#expected")).to_have_text("100.0% of recent rows came where expected.")
        expect(page.locator("#queued")).to_have_class("good")
        charts = [figure.bounding_box() for figure in page.locator("figure:visible").all()]
        assert (len(charts), len({box["y"] for box in charts})) == (8, 1)  # A second row would push the map down.
        process.terminate()
        assert process.wait(30) == 0
