"""The viewer of large trees, used in Chromium as a reader would."""

import itertools
from xml.etree import ElementTree

import pytest

from asmc_bridge.output.report import run_html
from asmc_bridge.summary.trees import summarise_trees
from browser import chromium, needs_browser, open_page, wait
from made_reports import NAMES, dated_result, full_result
from made_results import make_sample

pytestmark = [needs_browser, pytest.mark.slow]

TAXA = (*NAMES, *(f"Genus_species_{number}" for number in range(len(NAMES), 300)))
# From the top down: each name, where it is, and whether it is within the viewer's window.
SHOWN = """
const frame = document.querySelector(".viewer .window").getBoundingClientRect();
return [...document.querySelectorAll(".viewer .name")].map((name) => {
  const box = name.getBoundingClientRect();
  const visible = box.top >= frame.top && box.bottom <= frame.bottom && box.right <= frame.right;
  const { top, height } = box;
  return { text: name.textContent, x: +name.getAttribute("x"), top, height, visible };
});
"""
SUPPORTS = "return [...document.querySelectorAll('.viewer .support')].map((s) => +s.textContent)"


class Viewer:
    def __init__(self, driver):
        self.driver = driver

    def __getattr__(self, name):
        return self.driver.find_element("css selector", f".viewer [name={name}]")

    def names(self):
        return self.driver.execute_script(SHOWN)

    def supports(self):
        return sorted(self.driver.execute_script(SUPPORTS))

    def select(self, selector):
        self.driver.find_element("css selector", f".viewer {selector}").click()


@pytest.fixture(scope="module")
def result():
    return full_result(make_sample(300, 30, noise=0.01), TAXA)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("viewer")


@pytest.fixture(scope="module")
def driver(folder, result):
    (folder / "report.html").write_text(run_html(result), "utf-8")
    with chromium(folder) as driver:
        open_page(driver, folder / "report.html")
        yield driver


@pytest.fixture
def viewer(driver):
    viewer = Viewer(driver)
    viewer.search.clear()
    viewer.reset.click()
    yield viewer
    assert driver.get_log("browser") == []


def test_all_names_are_legible_and_as_written(viewer, folder):
    names = viewer.names()
    assert sorted(name["text"] for name in names) == sorted(TAXA)
    gaps = [below["top"] - above["top"] for above, below in itertools.pairwise(names)]
    assert min(gaps) >= names[0]["height"] >= 11
    viewer.save.click()
    wait(viewer.driver, (folder / "tree.svg").exists)
    assert set(TAXA) <= {text.text for text in ElementTree.parse(folder / "tree.svg").iter()}


def test_a_search_brings_each_match_into_view(viewer):
    def visible():
        return {name["text"] for name in viewer.names() if name["visible"]}

    # The tree is close to a ladder, with the first taxa at its far end.
    assert not {"Genus_species_250", "Genus_species_25"} & visible()
    viewer.search.send_keys("SPECIES 25")
    assert viewer.found.text == "1 of 11" and "Genus_species_259" in visible()
    viewer.search.send_keys("\n" * 10)
    assert viewer.found.text == "11 of 11" and "Genus_species_25" in visible()
    viewer.search.send_keys("x")
    assert viewer.found.text == "none"


def test_zooming_goes_from_the_whole_tree_to_its_details(viewer):
    window = viewer.driver.find_element("css selector", ".viewer .window")
    usual = window.get_property("scrollHeight")
    getattr(viewer, "in").click()
    assert window.get_property("scrollHeight") > 1.3 * usual
    viewer.fit.click()
    assert window.get_property("scrollHeight") == window.get_property("clientHeight")
    viewer.search.send_keys("Ñandú")
    assert [name["text"] for name in viewer.names()] == ["Ñandú"]


def test_weak_branches_collapse_and_leave_the_tips_in_place(viewer, result):
    before = {name["text"]: name["x"] for name in viewer.names()}
    supports = summarise_trees(result).consensus.supports.values()
    assert viewer.supports()[0] < 0.9
    viewer.least.send_keys("\ue010" + "\ue012" * 10)  # End, and then to the left
    assert viewer.threshold.text == "0.90"
    expected = sorted(each for each in supports if 0.9 <= each < 0.995)
    assert viewer.supports() == pytest.approx(expected, abs=0.005)
    assert {name["text"]: name["x"] for name in viewer.names()} == pytest.approx(before)


def test_rerooting_keeps_supports_and_distances(viewer, result):
    tree, supports = summarise_trees(result).consensus.tree, viewer.supports()
    viewer.search.send_keys("species_150")
    viewer.select(".name[data-node='150']")
    viewer.root.click()
    names = viewer.names()
    assert (names[0]["text"], len(names), viewer.supports()) == (TAXA[150], 300, supports)

    def distance(tip):
        between = [(split >> tip ^ split >> 150) & 1 for split in tree.splits()]
        return tree.lengths[0, :-1] @ between - tree.lengths[0, 150]

    x = {name["text"]: name["x"] - names[0]["x"] for name in names}
    for tip in 0, 77, 299:
        assert x[TAXA[tip]] / x[TAXA[5]] == pytest.approx(distance(tip) / distance(5))


def test_a_clade_folds_until_a_search_finds_a_taxon_in_it(viewer):
    viewer.select(".support")
    viewer.fold.click()
    names = [name["text"] for name in viewer.names()]
    hidden = set(TAXA) - set(names)
    (folded,) = set(names) - set(TAXA)
    assert folded.endswith(f"and {len(hidden) - 1} more")
    viewer.search.send_keys(min(hidden))
    assert len(viewer.names()) == 300


def test_a_clock_tree_has_level_tips_and_keeps_its_root(driver, folder):
    (folder / "dated.html").write_text(run_html(dated_result(TAXA[:50])), "utf-8")
    open_page(driver, folder / "dated.html")
    viewer = Viewer(driver)
    viewer.tree.send_keys("Maximum")
    tips = [name["x"] for name in viewer.names()]
    assert tips == pytest.approx([tips[0]] * 50)
    assert not viewer.root.is_displayed()
    open_page(driver, folder / "report.html")
