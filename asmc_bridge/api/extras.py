"""Hands data to libraries that are slow to import, or need not be installed."""

import json
from importlib import import_module
from typing import TYPE_CHECKING, Any

from asmc_bridge.errors import InputError
from asmc_bridge.output.report.page import Page
from asmc_bridge.output.tables import Rows

if TYPE_CHECKING:
    from pandas import DataFrame
    from plotly.graph_objects import Figure


def extra(name: str) -> Any:
    """The library that the extra of this name installs."""
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(
            f"this needs {name} ({error}); install the extra: pip install 'asmc-bridge[{name}]'"
        ) from error


def data_frame(rows: Rows) -> "DataFrame":
    """What is not known is NaN, so that a column of numbers is always one."""
    cells = [[float("nan") if cell is None else cell for cell in row] for row in rows.cells]
    return extra("pandas").DataFrame(cells, columns=rows.header)


def plotly_figures(page: Page) -> "dict[str, Figure]":
    from plotly.graph_objects import Figure

    return {
        name: Figure(json.loads(chart.json())).update_layout(template="none")
        for name, chart in page.figures().items()
    }
