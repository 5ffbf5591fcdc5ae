"""The short texts in which options and files give models, priors and sets of columns."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import Distribution, Partition
from asmc_bridge.errors import InputError, UnsupportedError

_MODEL_ALIASES = {
    "jc": "JC69",
    "k80": "K2P",
    "hky85": "HKY",
    "jtt": "Jones",
    "blosum62": "Blosum",
    "gtr20": "AA-GTR",
    "mkv": "Mk",
}
_PRIOR_ALIASES = {
    "exp": "exponential",
    "unif": "uniform",
    "dir": "dirichlet",
    "invgamdir": "invgammadir",
}
_CALL = re.compile(r"\s*([A-Za-z_][\w.-]*)\s*(?:\((.*)\))?\s*", re.DOTALL)
_RANGE = re.compile(r"([0-9]{1,12})(?:-([0-9]{1,12})(?:[\\/]([1-9][0-9]{0,11}))?)?")


@dataclass(frozen=True)
class ModelChoice:
    """A substitution model with its rate variation. `categories` is `None` without gamma rates."""

    name: str
    invariable: bool = False
    categories: int | None = None

    @classmethod
    def of(cls, partition: Partition) -> "ModelChoice":
        roles = partition.parameters
        return cls(
            partition.model, "pinvar" in roles, partition.categories if "shape" in roles else None
        )

    def __str__(self) -> str:
        gamma = {None: "", 4: "+G"}.get(self.categories, f"+G{self.categories}")
        return self.name + "+I" * self.invariable + gamma


def parse_model(text: str) -> ModelChoice:
    """Read a model such as `GTR+I+G` or `HKY+G8`."""
    name, *suffixes = (part.strip() for part in text.split("+"))
    invariable, categories = False, None
    for suffix in suffixes:
        if suffix.upper() == "I" and not invariable:
            invariable = True
        elif categories is None and (gamma := re.fullmatch(r"[GgΓ]([0-9]{0,9})", suffix)):
            categories = int(gamma[1] or 4)
        elif re.fullmatch(r"F[OQ]?|R\d*|ASC", suffix.upper()):
            raise UnsupportedError(
                f"+{suffix} in the model {text!r} is not supported; there are +I and +G, "
                "and --prior statefreq=fixed(empirical) fixes a model's free frequencies"
            )
        else:
            raise InputError(
                f"cannot read '+{suffix}' in the model {text!r}; after its name a model may have "
                "one +I and one +G, as in GTR+I+G or HKY+G8"
            )
    return ModelChoice(_MODEL_ALIASES.get(name.casefold(), name), invariable, categories)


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
