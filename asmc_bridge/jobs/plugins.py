"""`plugins`: what the plugins offer, and where each thing came from."""

import inspect
from dataclasses import asdict
from typing import Any

from asmc_bridge.extension.registry import Catalogue, Registry

FORMAT_VERSION = 1


def inventory(registry: Registry) -> dict[str, Any]:
    catalogues = registry.catalogues()
    offers = {
        catalogue.hook.removeprefix("asmc_"): [
            {"name": item.name, "description": description(item), **asdict(origin)}
            for item, origin in catalogue.entries()
        ]
        for catalogue in catalogues
    }
    return {
        "format_version": FORMAT_VERSION,
        "plugins": [asdict(origin) for origin in sorted(registry.origins(), key=str)],
        **offers,
        "clashes": [clash for catalogue in catalogues for clash in clashes_in(catalogue)],
        "failures": registry.failures,
    }


def clashes_in(catalogue: Catalogue[Any]) -> list[str]:
    origins: dict[str, list[str]] = {}
    for item, origin in catalogue.entries():
        origins.setdefault(item.name.casefold(), []).append(str(origin))
    return [
        f"the {catalogue.kind} {name!r} is defined by {' and '.join(owners)}; "
        "rename or uninstall one"
        for name, owners in origins.items()
        if len(owners) > 1
    ]


def description(item: object) -> str:
    """The first line of its `description`, its own docstring, or that of its last function.

    The docstring of a host's class describes the kind of thing, so it says nothing of this one.
    """
    own = getattr(item, "__dict__", {})
    texts = [getattr(item, "description", None), own.get("__doc__")]
    if not type(item).__module__.startswith("asmc_bridge."):
        texts.append(type(item).__doc__)
    functions = (getattr(value, "py_func", value) for value in reversed(own.values()))
    texts += [function.__doc__ for function in functions if inspect.isfunction(function)]
    return next((t.strip().splitlines()[0] for t in texts if isinstance(t, str) and t.strip()), "")
