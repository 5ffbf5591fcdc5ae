"""Fills a reference page in from the code.

A link that has a title, and is alone on its line, stands for text that is made from the file that
it points at. So where the page is read as it is, the link still leads to the facts.

| Title | Becomes |
|---|---|
| `docstring` | The module's docstring, from its first `## ` heading on |
| `options` | The arguments of that module's command |
| `example` | The file itself |
| A key of `TABLES` | That table |
"""

import ast
import inspect
import re
from pathlib import Path

from manual import DOCS, ROOT
from manual.names import Item, items
from manual.tables import TABLES, command_options

_HOOK_EXAMPLES = ROOT / "plugins/examples/hooks"
_LINK = re.compile(r'^(?:- )?\[.*\]\((?P<path>\S+) "(?P<title>.+)"\)$', re.MULTILINE)
_HEADING = re.compile(r"^(#+) ", re.MULTILINE)


def filled_in(name: str) -> str:
    """The page of that name in docs/, with all that its links stand for."""
    return fill_in((DOCS / name).read_text("utf-8"))


def fill_in(page: str) -> str:
    def replace(link: re.Match[str]) -> str:
        path, title = DOCS / link["path"], link["title"]
        if not path.exists():
            raise FileNotFoundError(path)
        if title == "docstring":
            level = len(_HEADING.findall(page, 0, link.start())[-1])
            text = _HEADING.sub("#" * (level + 1) + " ", _published_docstring(path))
        elif title == "options":
            text = command_options(path.stem)
        else:
            text = _example(path) if title == "example" else TABLES[title]()
        return f"\n{text}\n"

    filled = _LINK.sub(replace, page)
    for item in items(page):
        filled = filled.replace(f"\n{item.line}\n", f"\n\n{_documented(item)}\n\n", 1)
    return filled


def _published_docstring(path: Path) -> str:
    docstring = ast.get_docstring(ast.parse(path.read_text("utf-8"))) or ""
    _, heading, rest = docstring.partition("\n## ")
    if not heading:
        raise ValueError(f"the docstring of {path} has no heading")
    return f"## {rest}"


def _example(path: Path) -> str:
    return f"```python\n{path.read_text('utf-8')}```"


def _documented(item: Item) -> str:
    """A public name under its own heading, with its docstring by way of mkdocstrings."""
    name, *more = item.names
    parts = ["### " + ", ".join(f"`{each}`" for each in item.names)]
    if item.others or item.entries != item.names:
        parts.append(item.line.removeprefix("- "))
    elif item.remark:
        parts.append(item.remark[0].upper() + item.remark[1:])
    found = item.find(name)
    described = inspect.isclass(found) or inspect.isfunction(found)
    if described and not more and (item.entries != item.names or not item.remark):
        members = [other.partition("(")[0] for other in item.others]
        path = f"{found.__module__}.{found.__qualname__}"
        parts.append(f"::: {path}\n    options:\n      members: {members}")
    if item.heading == "Hooks":
        parts.append(f"It returns an `{found.__annotations__['return']}`. For example:")
        parts.append(_example(_HOOK_EXAMPLES / f"{name}.py"))
    return "\n\n".join(parts)
