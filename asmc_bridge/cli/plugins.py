"""List what the plugins offer, and where each thing came from."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING

from asmc_bridge.cli.options import add_plugin_option

if TYPE_CHECKING:
    from asmc_bridge.extension.registry import Registry


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    add_plugin_option(parser)


def main(args: argparse.Namespace) -> int:
    from asmc_bridge.extension.registry import Registry
    from asmc_bridge.jobs.plugins import inventory

    registry = Registry(args.plugin)
    print(json.dumps(inventory(registry), indent=2) if args.json else _listing(registry))
    return 0


def _listing(registry: Registry) -> str:
    from asmc_bridge.jobs.plugins import clashes_in, description

    lines = ["Plugins", *(f"  {origin}" for origin in sorted(registry.origins(), key=str))]
    clashes = []
    for catalogue in registry.catalogues():
        rows = [(item.name, str(origin), description(item)) for item, origin in catalogue.entries()]
        name_width = max((len(name) for name, _, _ in rows), default=0)
        origin_width = max((len(origin) for _, origin, _ in rows), default=0)
        lines += ["", f"{catalogue.kind.capitalize()}s" + ("" if rows else ": none")]
        lines += [
            f"  {name:{name_width}}  {origin:{origin_width}}  {text}".rstrip()
            for name, origin, text in rows
        ]
        clashes += clashes_in(catalogue)
    for problem in [*clashes, *registry.failures]:
        lines += ["", f"WARNING: {problem}"]
    return "\n".join(lines)
