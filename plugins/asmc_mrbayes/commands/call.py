"""One command as its handler sees it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from asmc_bridge.plugin import InputError, Location
from asmc_mrbayes.commands import differences
from asmc_mrbayes.commands.catalogue import COMMANDS, SUMMARIES
from asmc_mrbayes.commands.session import Data, Division, Origin, Session
from asmc_mrbayes.nexus.sets import Indices, Term, Universe
from asmc_mrbayes.nexus.tokens import RUN, Tokens, excerpt

_PRIOR = re.compile(r"[\w.+-]++(?:\s*+\([^()]*\))?")
_LONGEST_QUOTATION = 80


@dataclass
class Call:
    """A command being run. `tokens` is past the command's name.

    Attributes:
        used: The options that were read.
        ignored: The options that were skipped, because they mean nothing to SMC or this model.
        skipped: The text of each value that was skipped, by its option.
        unread_by_mrbayes: It is in a block that MrBayes skips.
    """

    session: Session
    name: str
    tokens: Tokens
    location: Location
    used: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    unread_by_mrbayes: bool = False

    def __post_init__(self) -> None:
        self._start = self.tokens.position
        self._option: str | None = None

    @property
    def data(self) -> Data:
        return self.session.require_data(self.location)

    @property
    def taxa(self) -> Universe:
        return self.session.require_taxa(self.location)

    def origin(self) -> Origin:
        """The option that has just been read or, if there are none, the command so far."""
        text = self.tokens.since(self._start)
        if len(text) > _LONGEST_QUOTATION:
            text = text[:_LONGEST_QUOTATION] + " ..."
        location = self.tokens.location_at(self._start) if self._option else self.location
        return Origin(self.tokens.command, location, f"{self.name} {text}".strip())

    def warn(self, message: str) -> None:
        self.session.warnings.append(f"{self.location}: {message}")

    def options(self) -> Iterator[str]:
        """The options that are not ignored. The caller reads each one's value."""
        tokens, statuses = self.tokens, COMMANDS[self.name].options
        while not tokens.done:
            self._start = tokens.position
            try:
                option = self._option = tokens.keyword(statuses, f"an option of {self.name}")
            except InputError as error:
                self._skip_unknown(error)
                continue
            if statuses[option] != "ignored":
                tokens.expect("=")
                self.used.append(option)
                yield option
                continue
            self.ignored.append(option)
            if self.name != "log" or tokens.at("="):
                tokens.expect("=")
                start = tokens.position
                self.skip_value()
                self.skipped[option] = tokens.since(start)

    def skip_value(self) -> None:
        tokens = self.tokens
        if self.name == "prset":
            if not tokens.take(_PRIOR):
                tokens.expected("a prior")
        elif not tokens.skip_parentheses():
            tokens.name("a value", RUN)

    def _skip_unknown(self, error: InputError) -> None:
        word = self.tokens.since(self._start)
        if self.name in SUMMARIES and word and self.tokens.accept("="):
            self.warn(f"{excerpt(word)} is not an option of {self.name}, and was skipped")
            self.skip_value()
        elif word.lower() in COMMANDS:
            raise InputError(f"a ';' is missing before {excerpt(word)}", error.location)
        else:
            raise error

    def read_terms(self, universe: Universe) -> list[Term]:
        terms = universe.read_terms(self.tokens, self.warn)
        if not self.unread_by_mrbayes:
            for difference in differences.in_a_set(self.name, terms, universe):
                self.warn(difference)
        return terms

    def read_set(self, universe: Universe) -> Indices:
        return universe.members(self.read_terms(universe))

    def read_divisions(self) -> list[Division]:
        """A list such as `(1,3-5)` or `(all)`. An empty one means all."""
        tokens, divisions = self.tokens, self.data.divisions
        tokens.expect("(")
        spans: list[tuple[int, ...]] = []
        if tokens.at("a", "A"):
            tokens.keyword(("all",), "a list of partitions")
        elif not tokens.at(")"):
            while not spans or tokens.accept(","):
                spans.append((tokens.integer("a partition's number", 1, len(divisions)),))
                if tokens.accept("-"):
                    spans[-1] += (
                        tokens.integer("a partition's number", spans[-1][0], len(divisions)),
                    )
        tokens.expect(")")
        chosen = {number for span in spans for number in range(span[0], span[-1] + 1)}
        theirs, self.session.after_comma = differences.partitions_in(
            spans, self.session.after_comma
        )
        if theirs != chosen:
            self.warn(
                "MrBayes 3.2.7a loses the end of a range that comes after another, and takes this "
                f"list as ({','.join(map(str, sorted(theirs)))}), so its results differ; "
                "write every number out to have the same in both"
            )
        return [divisions[number - 1] for number in sorted(chosen)] or divisions
