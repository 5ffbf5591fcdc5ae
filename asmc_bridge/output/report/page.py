"""What a page is made of, and how it becomes HTML. All text is escaped by the template."""

import importlib.util
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.output.report.chart import Chart
from asmc_bridge.output.tables import inert

if TYPE_CHECKING:
    from jinja2 import Template

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = ("page.js", "viewer.js")


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class Figure:
    """`name` is that of the file when it is saved."""

    name: str
    chart: Chart
    caption: str


@dataclass(frozen=True)
class Viewer:
    """Trees to search, zoom and rearrange. `json` is what assets/viewer.js reads."""

    json: str
    caption: str


@dataclass(frozen=True)
class Table:
    """The first cell of a row names it. The rest are numbers, unless the table is `wordy`."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    wordy: bool = False


@dataclass(frozen=True)
class Passage:
    """Text with a button that copies it."""

    text: str
    code: bool = False


@dataclass(frozen=True)
class Section:
    """A `folded` one starts closed, and its figures are drawn when it is opened."""

    title: str
    blocks: Sequence["Block"]
    folded: bool = False


Block = str | Figure | Viewer | Table | Passage | Section


@dataclass(frozen=True, kw_only=True)
class Page:
    """The answer is its `headlines` and `answer`. Empty sections are left out."""

    kind: str
    analysis: Analysis
    subject: str
    headlines: Sequence[Headline] = ()
    answer: Sequence[Block] = ()
    warnings: Sequence[str]
    sections: Sequence[Section]

    def html(self) -> str:
        analysis = self.analysis
        return _template("page.html").render(
            page=self,
            title=Path(analysis.source).name or analysis.name,
            sections=[section for section in self.sections if section.blocks],
            style=(_ASSETS / "page.css").read_text("utf-8"),
            scripts=[_plotly_script(), *((_ASSETS / name).read_text("utf-8") for name in _SCRIPTS)],
        )

    def figures(self) -> dict[str, Chart]:
        """By name. Of several that have one name, the first."""
        found: dict[str, Chart] = {}
        waiting: list[Block] = [*self.answer, *self.sections]
        while waiting:
            block = waiting.pop(0)
            if isinstance(block, Section):
                waiting[:0] = block.blocks
            elif isinstance(block, Figure):
                found.setdefault(block.name, block.chart)
        return found


def card_html(title: str, blocks: Sequence[Block], warnings: Sequence[str] = ()) -> str:
    """Text and tables as a fragment of HTML, for a notebook to show."""
    return _template("card.html").render(title=title, blocks=blocks, warnings=warnings)


@cache
def _template(name: str) -> "Template":
    import jinja2  # Checking a folder before a run need not pay for it.

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"inert": inert, "kind": lambda block: type(block).__name__}
    return environment.get_template(name)


def _plotly_script() -> str:
    """Read without importing Plotly, which would import IPython wherever that is installed."""
    package = importlib.util.find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("plotly is not installed")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
