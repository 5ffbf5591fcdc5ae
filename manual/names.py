"""The lists of public names in docs/python.md and docs/plugin-api.md.

An item is a name or a signature in code type, then a class's other attributes, each after a dot,
and perhaps a colon and a remark. The heading above the list says where the names are found.
"""

import re
from dataclasses import dataclass
from importlib import import_module
from typing import Any

_ITEM = re.compile(r"- (?P<code>`[^`]+`(?:, `[^`]+`)*)(?:: (?P<remark>.*))?")
_HOMES = {
    "Hooks": "extension.hookspecs",
    "Methods": "api.result api.side_by_side",
    "Attributes": """plugin result summary.consensus summary.estimates summary.marginals
        summary.parameters summary.posterior summary.splits result.side_by_side api.result
        api.scoring api.simulating""",
}


@dataclass(frozen=True)
class Item:
    """One line of a list. `entries` are names or signatures, and `others` lack their dots."""

    heading: str
    line: str
    entries: list[str]
    others: list[str]
    remark: str | None

    @property
    def names(self) -> list[str]:
        return [entry.partition("(")[0] for entry in self.entries]

    def find(self, name: str) -> Any:
        """The thing itself; for a compiled function, its Python."""
        homes = [f"asmc_bridge.{home}" for home in _HOMES.get(self.heading, "").split()]
        for module in map(import_module, homes or [self.heading]):
            if hasattr(module, name):
                found = getattr(module, name)
                return getattr(found, "py_func", found)
        raise LookupError(f"there is no {name} under {self.heading}")


def items(page: str) -> list[Item]:
    found, heading = [], None
    for line in page.splitlines():
        if line.startswith("## "):
            title = line[3:].strip("`")
            heading = title if title in _HOMES or line.startswith("## `") else None
        elif heading and (item := _ITEM.fullmatch(line)):
            codes = re.findall(r"`([^`]+)`", item["code"])
            entries = [code for code in codes if not code.startswith(".")]
            others = [code[1:] for code in codes if code.startswith(".")]
            found.append(Item(heading, line, entries, others, item["remark"]))
    return found
