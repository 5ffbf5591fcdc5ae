"""The warnings of many runs, made short enough to be read."""

import re
from collections.abc import Mapping, Sequence

from asmc_bridge.output.record import all_warnings
from asmc_bridge.result import Result

_FIGURE = re.compile(r"\d[\d.,]*")


def named_warnings(runs: Mapping[str, Sequence[Result]]) -> tuple[str, ...]:
    """Each warning once, after the names that earned it. Of repeats, the first speaks for all."""
    earners: dict[str, list[str]] = {}
    for name, results in runs.items():
        alike: dict[str, list[str]] = {}
        for result in results:
            for warning in all_warnings(result):
                about_input = warning in result.analysis.warnings
                kind = warning if about_input else _FIGURE.sub("", warning)
                alike.setdefault(kind, []).append(warning)
        for first, *others in alike.values():
            count = 1 + len(others)
            share = f" ({count} of {len(results)} runs)" if count < len(results) else ""
            earners.setdefault(first, []).append(name + share)
    return tuple(
        warning if names == list(runs) else f"{', '.join(names)}: {warning}"
        for warning, names in earners.items()
    )
