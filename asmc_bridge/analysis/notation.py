"""The short texts in which options and files give priors and sets of columns."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import Distribution
from asmc_bridge.errors import InputError

_PRIOR_ALIASES = {
    "exp": "exponential",
    "unif": "uniform",
    "dir": "dirichlet",
    "invgamdir": "invgammadir",
}
_CALL = re.compile(r"\s*([A-Za-z_][\w.-]*)\s*(?:\((.*)\))?\s*", re.DOTALL)
_RANGE = re.compile(r"([0-9]{1,12})(?:-([0-9]{1,12})(?:[\\/]([1-9][0-9]{0,11}))?)?")


def parse_distribution(text: str) -> Distribution:
    """Read a prior such as `exponential(10)`."""
    if call := _CALL.fullmatch(text):
        words = call[2].split(",") if call[2] and call[2].strip() else []
        try:
            arguments = tuple(float(word) for word in words)
        except ValueError:
            arguments = (math.nan,)
        if all(map(math.isfinite, arguments)):
            return Distribution(_PRIOR_ALIASES.get(call[1].lower(), call[1].lower()), arguments)
    raise InputError(
        f"cannot read the prior {text!r}; write a name and numbers, such as exponential(10)"
    )


def format_distribution(distribution: Distribution) -> str:
    """Write a prior with every digit, so that it reads back exactly."""
    numbers = (repr(float(value)).removesuffix(".0") for value in distribution.arguments)
    return f"{distribution.name}({','.join(numbers)})"


def parse_columns(text: str, most: int) -> NDArray[np.int64]:
    """Read up to `most` column numbers from ranges such as `1-90/3 95 97-100`."""
    columns: list[int] = []
    for word in text.split():
        match = _RANGE.fullmatch(word)
        span = match and range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))
        if not span:
            raise InputError(f"cannot read the columns {word!r}; write 5, 1-90 or 1-90/3")
        if len(columns) + len(span) > most:
            raise InputError(f"the columns up to {word!r} are more than the {most} sites")
        columns.extend(span)
    return np.array(columns, dtype=np.int64)


def format_columns(columns: NDArray[np.int64]) -> str:
    """Write column numbers, in their order, as ranges."""
    numbers = columns.tolist()
    words = []
    start = 0
    while start < len(numbers):
        end = start + 1
        step = numbers[end] - numbers[start] if end < len(numbers) else 0
        while step > 0 and end < len(numbers) and numbers[end] - numbers[end - 1] == step:
            end += 1
        if end - start < 3:
            words.append(str(numbers[start]))
            start += 1
        else:
            words.append(f"{numbers[start]}-{numbers[end - 1]}" + f"/{step}" * (step > 1))
            start = end
    return " ".join(words)
