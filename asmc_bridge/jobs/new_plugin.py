"""`new-plugin`: a package that holds a working move and its test."""

import re
from importlib import resources
from importlib.util import find_spec
from pathlib import Path
from string import Template

from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry

_FILES = (
    "pyproject.toml",
    "README.md",
    "$package/__init__.py",
    "$package/moves.py",
    "tests/test_moves.py",
)


def write_plugin(name: str, folder: Path) -> str:
    """Write a move of this name into a new folder. Returns the name of its package."""
    if not re.fullmatch(r"[A-Za-z]([A-Za-z0-9_-]*[A-Za-z0-9])?", name):
        raise InputError(
            f"{name!r} cannot name a plugin; use letters, digits, - and _, as in my_move"
        )
    package = "asmc_" + name.lower().replace("-", "_").removeprefix("asmc_")
    if name in Registry().moves or find_spec(package):
        raise InputError(f"a move {name} or a package {package} is installed; choose another name")

    words = {"name": name, "package": package, "distribution": package.replace("_", "-")}
    templates = resources.files(__package__) / "templates"
    try:
        folder.mkdir()
        for file in _FILES:
            path = folder / Template(file).substitute(words)
            template = Template((templates / f"{path.name}.in").read_text("utf-8"))
            path.parent.mkdir(exist_ok=True)
            path.write_text(template.substitute(words), "utf-8")
    except FileExistsError as error:
        raise InputError(f"{folder} already exists; move it, or choose another name") from error
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from error
    return package
