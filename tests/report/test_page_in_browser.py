import shutil
import subprocess
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame
from matplotlib.image import imread
from report.made_results import HOSTILE, NAMES, made_results, require

from geogrid._util import words
from geogrid.plotting import palette
from geogrid.report.html import build

pytestmark = pytest.mark.slow

COUNT_PIXELS = """(colour) => {
  const canvas = document.querySelector("#map canvas");
  const pen = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  pen.drawImage(canvas, 0, 0);
  const { data } = pen.getImageData(0, 0, canvas.width, canvas.height);
  const box = canvas.getBoundingClientRect(), found = [];
  for (let i = 0; i < data.length; i += 4) {
    if (colour.every((value, k) => data[i + k] === value)) {
      found.push([box.left + (i / 4) % canvas.width, box.top + Math.floor(i / 4 / canvas.width)]);
    }
  }
  return found;
}"""
ROUTE = "#2b8fd8"


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    require(program, "Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        no_hosts = "--host-resolver-rules=MAP * ~NOTFOUND"
        yield playwright.chromium.launch(
            executable_path=program, args=[no_hosts, "--no-proxy-server"]
        )


@contextmanager
def opened(browser, folder, **options):
    """The report, offline. Whatever a test does, it must log no error and request nothing."""
    address, noise = (folder / "report.html").as_uri(), []
    options = {"viewport": {"width": 1280, "height": 900}, "offline": True} | options
    with browser.new_context(**options) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("console", lambda message: noise.append(message.text))
        page.on("pageerror", lambda error: noise.append(str(error)))
        page.on("request", lambda request: noise.append(request.url))
        page.noise = noise
        page.goto(address)
        if options.get("java_script_enabled", True):
            page.wait_for_selector("#map canvas[data-painted]")
        yield page
        assert [text for text in noise if not text.startswith((address, "data:"))] == []


@pytest.fixture
def page(browser, written):
    with opened(browser, written) as page:
        yield page


def spots(page, colour):
    """Where on the screen the map has exactly this colour, once it has been painted."""
    page.locator("#map").scroll_into_view_if_needed()
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return np.array(page.evaluate(COUNT_PIXELS, list(bytes.fromhex(colour[1:])))).reshape(-1, 2)


def click_lowest(page, colour):
    found = spots(page, colour)
    x, y = found[found[:, 1].argmax()]
    page.mouse.click(x, y - 4)


def names(page):
    return page.locator("#load-table tbody th").all_inner_texts()


def test_it_opens_with_the_answer_and_its_caveats(page):
    assert page.inner_text(".headline") == (
        "In the 475-year earthquake, 九州大学病院 is the most likely to lose supply: about 30%."
    )
    answer = page.inner_text("#answer")
    for text in (
        "1 in 20",
        "Island clinic has no route",
        "Anchor the",
        "Made-up input 0",
        "A doubt",
    ):
        assert text in answer
    assert page.inner_text(".leaflet-control-scale").endswith("km")
    assert "Peak ground acceleration (g)" in page.inner_text("#legend")


def test_clicking_a_load_shows_its_figures_and_lights_its_routes_and_weak_links(page):
    assert not len(spots(page, ROUTE)) and not len(spots(page, palette.WEAK_LINK))
    # Of all that has a chance of 1 in 100 to 1 in 10, the first load lies furthest south.
    click_lowest(page, palette.COLOURS[4])
    detail = page.inner_text("#detail")
    for text in (NAMES[0], "about 1 in 20", "0.0450 to 0.0550", "0.0250 to 0.100", "A & B <c>"):
        assert text in detail
    assert len(spots(page, ROUTE)) > 1000 and len(spots(page, palette.WEAK_LINK)) > 100
    page.click("#detail .close")
    assert not len(spots(page, ROUTE))


def test_clicking_an_asset_gives_its_chance_of_failing(page):
    found = spots(page, palette.COLOURS[5])
    page.mouse.click(*(found[found[:, 1].argmin()] + 3))
    popup = page.inner_text(".leaflet-popup-content")
    assert "S3 (substation)" in popup and "about 25%" in popup


def test_the_switches_change_the_map_the_table_and_the_chosen_load(page):
    page.get_by_role("button", name=NAMES[0]).click()
    page.select_option("#case", label="100-year")
    assert page.inner_text("#detail .figure") == "about 1 in 200"
    page.select_option("#hazard", label="Wind")
    assert page.inner_text("#loads-phrase") == "in the 100-year wind"
    assert "1 in 20,000" in page.inner_text("#load-table .chosen")
    assert "Wind speed (m/s)" in page.inner_text("#legend")
    assert not len(spots(page, palette.COLOURS[5]))


def test_the_table_sorts_with_unknowns_last_and_searches_without_accents(page):
    assert names(page) == [NAMES[i] for i in (1, 0, 2, 3, 4)]
    assert "under 1 in 500,000" in page.inner_text("#load-table")
    page.click("[data-sort=figure]")
    assert names(page) == [NAMES[i] for i in (3, 2, 0, 1, 4)]
    page.fill("#search", "sisli")
    assert names(page) == NAMES[:1]


def test_names_stay_text(page):
    page.check("#show-problems")
    click_lowest(page, palette.NOTE)
    assert page.inner_text(".leaflet-popup-content") == f"{HOSTILE} ends nowhere"
    page.get_by_role("button", name=HOSTILE).click()
    assert page.inner_text("#detail h3") == HOSTILE
    assert page.locator("img[src=x]").count() == 0


def test_it_works_by_keyboard_alone(page):
    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("(wanted) => document.activeElement.matches(wanted)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to("#case")
    page.keyboard.press("ArrowUp")
    tab_to("#load-table tbody button")
    page.keyboard.press("Enter")
    assert page.inner_text("#detail .figure") == "about 1 in 33"
    assert page.evaluate("document.activeElement.id") == "detail"
    page.keyboard.press("Escape")
    assert page.inner_text("#detail") == ""


def test_the_street_map_is_off_until_asked_for_and_then_credited(page, written):
    tile = next((written / "figures").glob("*.png"))
    page.route(lambda url: url.startswith("http"), lambda route: route.fulfill(path=tile))
    assert "OpenStreetMap" not in page.inner_text("#map")
    assert not any(text.startswith("http") for text in page.noise)
    page.check("#basemap")
    page.wait_for_selector(".leaflet-tile-loaded", state="attached")
    assert "OpenStreetMap contributors" in page.inner_text("#map")
    page.uncheck("#basemap")
    page.noise[:] = [text for text in page.noise if "tile.openstreetmap.org" not in text]


def test_a_plot_saves_as_png(page, tmp_path):
    with page.expect_download() as saving:
        page.click("figure[data-name=gains] [data-save=png]")
    saving.value.save_as(tmp_path / saving.value.suggested_filename)
    assert imread(tmp_path / "gains.png").shape[1] == 1920


def test_it_fits_a_phone(browser, written):
    phone = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
    with opened(browser, written, **phone) as page:
        page.get_by_role("button", name=NAMES[1]).tap()
        assert page.inner_text("#detail .figure") == "about 30%"
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_without_scripts_the_answer_and_a_still_map_remain(browser, written):
    with opened(browser, written, java_script_enabled=False) as page:
        assert page.is_visible(".headline") and page.is_visible("img.still")
        assert not page.is_visible("#map")


def test_it_prints_with_every_caveat_and_no_controls(page, tmp_path):
    require(shutil.which("pdftotext"), "pdftotext")
    page.pdf(path=tmp_path / "report.pdf")
    text = subprocess.check_output(["pdftotext", tmp_path / "report.pdf", "-"], encoding="utf-8")
    assert "Made-up input 5" in text and "Şişli Hastanesi" in text
    assert "Street map" not in text and "Save as" not in text


def test_the_script_words_a_chance_as_python_does(browser):
    chances = [0, 1, 0.105, 0.995, 0.08, 0.008, *np.geomspace(1e-11, 0.9999, 500)]
    script = (build._HERE / "words.js").read_text(encoding="utf-8")
    with browser.new_page() as page:
        said = page.evaluate(
            f"(all) => {{ {script}; return all.map((p) => about(odds(p))); }}", chances
        )
    assert said == [words.chance(p) for p in chances]


def test_a_quarter_of_a_million_towers_stay_under_20_mb(browser, tmp_path):
    results, n, rng = made_results(), 250_000, np.random.default_rng(1)
    ids = [f"tower {number}" for number in rng.permutation(n)]
    points = shapely.points(rng.uniform((25, 36), (45, 42), (n, 2)))
    towers = GeoDataFrame({"id": ids, "kind": "tower"}, geometry=points, crs=4326)
    assets = pd.concat([results.places.assets, towers], ignore_index=True)
    results.places = replace(results.places, assets=assets)
    keys = results.tables["loads"][["case", "hazard"]].drop_duplicates()
    rows = keys.merge(pd.DataFrame({"asset": assets["id"]}), how="cross")
    results.tables["assets"] = rows.assign(demand=0.2, p_fail=10 ** rng.uniform(-7, -1, len(rows)))
    results.write(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 20e6
    with opened(browser, tmp_path) as page:
        assert "250,027 towers" in page.inner_text("header")
        assert len(spots(page, palette.COLOURS[4])) > 10_000
