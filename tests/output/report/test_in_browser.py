"""The pages in Chromium: drawn without errors or requests, legible, and able to save figures."""

import base64
import itertools
import re
from xml.etree import ElementTree

import pytest

from asmc_bridge.output.report import comparison_html, run_html, selection_html
from browser import chromium, needs_browser, open_page, requests, wait
from made_reports import (
    NAMES,
    chain_result,
    dated_result,
    full_result,
    make_comparison,
    make_selection,
)

pytestmark = [needs_browser, pytest.mark.slow]

MANY = tuple(f"Genus_species_{number}" for number in range(200))
PAGES = {
    "run": lambda: run_html(full_result()),
    "dated": lambda: run_html(dated_result()),
    "mcmc": lambda: run_html(chain_result()),
    "comparison": lambda: comparison_html(make_comparison()),
    "selection": lambda: selection_html(make_selection()),
}
# For each figure, the text and box of each label, with the figure's corner as the origin.
LABELS = """
return [...document.querySelectorAll("figure[data-drawn] .chart")].map((chart) => {
  const frame = chart.getBoundingClientRect();
  return [...chart.querySelectorAll("text")].filter((t) => t.textContent).map((text) => {
    const box = text.getBoundingClientRect();
    return { text: text.textContent, top: box.top - frame.top, height: box.height,
             margin: Math.min(box.left - frame.left, frame.right - box.right,
                              box.top - frame.top, frame.bottom - box.bottom) };
  });
});
"""
# The share of the first figure's rows of pixels that have something dark in them.
INKED = """
const svg = new XMLSerializer().serializeToString(document.querySelector(".chart svg"));
const image = Object.assign(new Image(), { src: `data:image/svg+xml,${encodeURIComponent(svg)}` });
return image.decode().then(() => {
  const { width, height } = image, context = new OffscreenCanvas(width, height).getContext("2d");
  context.drawImage(image, 0, 0);
  const { data } = context.getImageData(0, 0, width, height), rows = new Set();
  for (let i = 0; i < data.length; i += 4)
    if (data[i] < 128 && data[i + 3]) rows.add(Math.floor(i / 4 / width));
  return rows.size / height;
});
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("browser")


@pytest.fixture(scope="module")
def driver(folder):
    with chromium(folder) as driver:
        yield driver


def show(driver, folder, html):
    path = folder / "report.html"
    path.write_text(html, "utf-8")
    open_page(driver, path)
    return path


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_drawn_offline_with_names_as_written(driver, folder, name):
    path = show(driver, folder, PAGES[name]())
    figures = driver.execute_script(LABELS)
    assert len(figures) >= 3
    assert all(figures)
    labels = [label for figure in figures for label in figure]
    assert set(NAMES) <= {label["text"] for label in labels}
    assert [label for label in labels if label["margin"] < 0] == []
    assert driver.get_log("browser") == []
    assert requests(driver) == [path.as_uri()]


@pytest.mark.parametrize("make", [full_result, dated_result])
def test_200_taxa_are_visible_and_do_not_overlap(driver, folder, make):
    show(driver, folder, run_html(make(taxa=MANY)))
    driver.find_element("xpath", "//summary[.='The whole tree as one figure']").click()
    wait(driver, lambda: driver.find_elements("css selector", "[data-name=consensus][data-drawn]"))
    assert driver.execute_script(INKED) > 0.9
    names = [label for label in driver.execute_script(LABELS)[0] if label["text"] in MANY]
    tops = sorted(label["top"] for label in names)
    assert len(names) == len(MANY)
    assert min(b - a for a, b in itertools.pairwise(tops)) >= names[0]["height"] >= 11


def test_a_folded_figure_is_drawn_when_opened(driver, folder):
    show(driver, folder, PAGES["selection"]())
    folded = driver.find_element("xpath", "//details[summary='HKY']")
    assert not folded.find_elements("css selector", ".chart svg")
    folded.find_element("tag name", "summary").click()
    assert wait(driver, lambda: folded.find_elements("css selector", ".chart svg"))


def test_a_figure_is_saved_as_svg_and_as_one_page_of_pdf(driver, folder):
    show(driver, folder, PAGES["run"]())
    driver.find_element("css selector", "[data-action=svg]").click()
    saved = folder / "consensus.svg"
    wait(driver, saved.exists)
    svg = ElementTree.parse(saved).getroot()
    assert set(NAMES) <= {"".join(text.itertext()) for text in svg.iterfind(".//{*}text")}

    # A headless browser has no print dialog, so it is asked for what the dialog would save.
    driver.execute_script("window.print = () => { window.printed = true; }")
    driver.find_element("css selector", "[data-action=pdf]").click()
    wait(driver, lambda: driver.execute_script("return window.printed"))
    reply = driver.execute_cdp_cmd("Page.printToPDF", {"preferCSSPageSize": True})
    pdf = base64.b64decode(reply["data"])
    (size,) = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf)
    points = [0.75 * float(svg.get(side)) for side in ("width", "height")]
    assert [float(side) for side in size] == pytest.approx(points, abs=3)
    assert b"/Font" in pdf
    wait(driver, driver.find_element("tag name", "main").is_displayed)
    assert driver.get_log("browser") == []


def test_one_bad_figure_spoils_no_other(driver, folder):
    show(driver, folder, PAGES["run"]().replace('{"data":', "{", 1))
    first, *others = driver.find_elements("css selector", "figure[data-drawn] .chart")
    assert "could not be drawn" in first.text
    assert all(chart.find_elements("tag name", "svg") for chart in others)
    assert driver.get_log("browser")
