"""What the prior says of the ages of calibrated nodes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AgeRange:
    """The mean and median of an age, and its 95% interval with equal tails."""

    mean: float
    median: float
    lower: float
    upper: float


@dataclass(frozen=True)
class PriorAge:
    """Calibrations and the prior on trees act on one another, so the two ranges differ.

    Attributes:
        taxa: By index: one for a tip, and all for the root.
        prior: As it was stated, and `stated`, what that gives by itself. A coalescent's root may
            have neither.
        without_data: Under the whole prior, which is the one that is run.
        ancestor_probability: Under it, that of a fossil being a sampled ancestor, if any may be.
    """

    name: str
    taxa: tuple[int, ...]
    prior: str | None
    stated: AgeRange | None
    without_data: AgeRange
    ancestor_probability: float | None = None
