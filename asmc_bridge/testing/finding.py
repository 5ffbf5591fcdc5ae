"""What the checks before a run have in common."""

from dataclasses import dataclass

#: The most that the chance may be of a check failing a plugin that is right.
FALSE_ALARM = 1e-4


@dataclass(frozen=True)
class Finding:
    """With neither of these, the plugin passed.

    Attributes:
        fault: What shows that it is wrong.
        doubt: Why the check could not tell.
    """

    fault: str = ""
    doubt: str = ""
