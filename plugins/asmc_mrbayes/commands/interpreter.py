"""Runs the commands of a file, and of the files that it executes, block by block.

## How a file is read

A NEXUS file or a bare command script is read as MrBayes 3.2.7a reads it. Each `mcmc` or `ss` makes
one analysis. A file with neither makes one from its final settings, which are MrBayes's defaults if
it has no commands. Commands, options and values may be cut to any unique abbreviation, in any case.

`asmc convert FILE -o analysis.toml` reports what became of each command of a file.

A *used* setting shapes the analysis. An *ignored* one means nothing to SMC or to the supported
models, and is listed once. Something *unsupported* ends the program with status 3, naming the
feature and its line; a model setting does so only if it is still in force when an analysis is made.

## Files that MrBayes refuses

These are read here: quoted and non-ASCII names; a missing `#NEXUS` or `end;`; a last command with
no `;`; `eliminate`; an interleaved matrix that is not declared so; a second taxa block for the
trees; a taxset as the `outgroup`, whose first taxon is taken; stray non-ASCII text before a
command; an unknown option of `sumt` or `sump`; a prior on a parameter that no partition has; `B`,
`Z`, `J`, `U` and `O` in protein data; ordered characters with more than six states; a rooted
`topologypr=fixed` before the clock is set; and priors outside MrBayes's numerical bounds, such as
`shapepr=uniform(0,200)`.
"""

import difflib
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from asmc_bridge.plugin import Analysis, InputError, Location, UnsupportedError
from asmc_bridge.plugin.formats import read_text
from asmc_mrbayes.commands import calibrations, models, priors, runs, selections
from asmc_mrbayes.commands.build import build, refusals
from asmc_mrbayes.commands.call import Call
from asmc_mrbayes.commands.catalogue import COMMANDS, DISPLAYS, NEXUS_ONLY
from asmc_mrbayes.commands.journal import Journal, UnsupportedFileError, refusal_error
from asmc_mrbayes.commands.session import Data, Origin, Session
from asmc_mrbayes.nexus.blocks import Layout
from asmc_mrbayes.nexus.matrix import read_matrix
from asmc_mrbayes.nexus.sets import Universe, unknown_name
from asmc_mrbayes.nexus.tokens import RUN, Command, Tokens, completions, excerpt, split_commands
from asmc_mrbayes.nexus.trees import read_translation, read_tree

MAX_EXECUTE_DEPTH = 20
MAX_EXECUTES = 1000
MAX_ANALYSES = 1000

_HEADER = re.compile(r"#\s*nexus\b", re.IGNORECASE)
_STRAY = re.compile(r"[^\x00-\x7f]+")
_WORD = re.compile(r"[A-Za-z]\w*", re.ASCII)
_REST = re.compile(r".*\S")
_ENDS_BLOCK = re.compile(r"(?<!\S)end(block)?\s*\Z", re.IGNORECASE)
_OWN_LINE_END = re.compile(r"\n\s*end(block)?\s*\Z", re.IGNORECASE)
_OTHER_DEFAULTS = re.compile(r"deftype\s*=\s*(?!unord)\w+|gapmode\s*=\s*newstate", re.IGNORECASE)
_MESQUITE_LINK = re.compile(r"(taxa|characters)\s*=", re.IGNORECASE)
_SET_BLOCKS = ("sets", "assumptions")
_BLOCKS = ("mrbayes", "data", "characters", "taxa", "trees", *_SET_BLOCKS)


_Outcome = Analysis | InputError | UnsupportedError


def recognises(text: str) -> bool:
    """Whether the text starts, after any comments, with `#NEXUS` or a command."""
    try:
        tokens = Tokens(next(split_commands(text[:100_000], "")))
    except InputError:
        return text.lstrip().startswith("[") or _HEADER.match(text.lstrip()) is not None
    if tokens.take(_HEADER):
        return True
    word = tokens.take(_WORD) or ""
    return len(word) > 2 and len(completions(word, COMMANDS)) == 1 and not tokens.at("=")


def read(path: Path, text: str) -> list[Analysis]:
    """One analysis for each `mcmc` or `ss`; if there is none, one from the final settings."""
    return _Interpreter().read(path, text)


@dataclass
class _File:
    """A file being executed, and the block that it has reached."""

    path: Path
    commands: Iterator[Command]
    block: str | None = None


class _Interpreter:
    def __init__(self) -> None:
        self.session = Session()
        self.journal = Journal()
        self.files: list[_File] = []
        self.analyses: list[_Outcome] = []
        self.executes = 0
        self.handlers: Mapping[str, Callable[[Call], object]] = _HANDLERS | {
            "begin": self._begin,
            "end": self._end,
            "endblock": self._end,
            "execute": self._execute,
            "quit": lambda call: self.files.clear(),
            "mcmc": self._run,
            "ss": self._run,
            "sumt": self._sumt,
        }

    def read(self, path: Path, text: str) -> list[Analysis]:
        self._open(path, text)
        try:
            self._execute_all(path)
        except (InputError, UnsupportedError) as error:
            faults = [each for each in self.analyses if isinstance(each, InputError)]
            first = faults[0] if faults else error
            vars(first)["analyses"] = self._finished(path, numbered=True)
            raise first from None
        finished = self._finished(path, numbered=len(self.analyses) > 1)
        return [each for each in finished.values() if isinstance(each, Analysis)]

    def _execute_all(self, path: Path) -> None:
        while self.files:
            command = next(self.files[-1].commands, None)
            if command is None:
                self.files.pop()
            else:
                self._dispatch(command)
        if not self.session.runs:
            if self.session.data is None:
                raise InputError(
                    "there is no matrix in this file; it needs a data or characters block, "
                    "or an `execute` of a file that has one",
                    Location(str(path)),
                )
            self._add_analysis(self.session.data, Location(str(path)))
        if self.journal.refusals:
            raise self.journal.error()
        for outcome in self.analyses:
            if isinstance(outcome, InputError):
                raise outcome

    def _finished(self, path: Path, numbered: bool) -> dict[str, _Outcome]:
        stem = re.sub(r"[^\w.-]+", "_", path.stem, flags=re.ASCII).strip("._-")[:100] or "analysis"
        finished = {}
        for number, outcome in enumerate(self.analyses, 1):
            name = f"{stem}-{number}" if numbered else stem
            if isinstance(outcome, Analysis):
                ignored = (*self.journal.ignored, *outcome.ignored)
                used = runs.SHARED_WITH_SS if outcome.stepping_stone else ()
                outcome = replace(
                    outcome,
                    name=name,
                    source=str(path),
                    notes=self.journal.notes,
                    ignored=tuple(setting for setting in ignored if setting not in used),
                    warnings=tuple(dict.fromkeys([*self.session.warnings, *outcome.warnings])),
                )
            finished[name] = outcome
        return finished

    def _open(self, path: Path, text: str) -> None:
        if ";" not in text:
            # A script for MrBayes's standard input has one command on each line.
            text = text.replace("\n", ";\n") + ";"
        self.files.append(_File(path, split_commands(text, str(path))))

    def _dispatch(self, command: Command) -> None:
        file = self.files[-1]
        if file.block in _BLOCKS and (end := self._joined_end(command)):
            self._dispatch(replace(command, text=command.text[: end.start()]))
            line = command.line + command.text.count("\n", 0, end.start())
            self.session.warnings.append(
                f"{Location(command.file, line)}: a ';' is missing before the end of the block"
            )
            file.block = None
            return
        tokens = Tokens(command)
        tokens.take(_HEADER)
        location = tokens.location
        foreign = file.block not in (None, *_BLOCKS)
        if (stray := tokens.take(_STRAY)) and not foreign:
            self.session.warnings.append(f"{location}: skipped the stray text {excerpt(stray)}")
        if tokens.done:
            return
        location = tokens.location
        word = tokens.take(_WORD) or ""
        matches = completions(word, COMMANDS) if word else []
        name = matches[0] if len(matches) == 1 else word.lower()
        call = Call(
            self.session, name, tokens, location, unread_by_mrbayes=file.block in _SET_BLOCKS
        )
        if foreign and word.lower() != "begin":
            if _ENDS_BLOCK.search(command.text.rstrip()[-20:]):
                file.block = None
        elif name not in COMMANDS or (name == "link" and tokens.take(_MESQUITE_LINK)):
            self._other(call, word, matches)
        elif not command.terminated and name not in ("end", "endblock", "quit"):
            self._call_unterminated(call)
        else:
            self._call(call)

    def _joined_end(self, command: Command) -> re.Match[str] | None:
        """An `end` on a line of its own, which has taken the semicolon of the command before it."""
        end = _OWN_LINE_END.search(command.text, max(len(command.text) - 100, 0))
        if not end or not command.text[: end.start()].strip():
            return None
        names = [
            *self.session.labels,
            *(self.session.data.characters.sets if self.session.data else ()),
        ]
        return None if "end" in map(str.lower, names) else end

    def _call_unterminated(self, call: Call) -> None:
        call.warn(
            f"the file ends with no ';' after this {call.name}; check that it is not cut short"
        )
        try:
            self._call(call)
        except InputError as error:
            raise InputError(
                f"the file ends inside this {call.name} command; it is cut short or lacks a ';' "
                f"({error.message})",
                call.location,
            ) from None

    def _call(self, call: Call) -> None:
        optional = self.files[-1].block in _SET_BLOCKS and call.name in _SET_COMMANDS
        try:
            self.handlers.get(call.name, _skip)(call)
            call.tokens.finish()
        except UnsupportedError as error:
            self.journal.note(call, "unsupported", error.message)
            refusal = UnsupportedFileError(error.message, error.location)
            refusal.notes = self.journal.notes
            raise refusal from None
        except InputError as error:
            if not optional:
                raise
            # MrBayes never reads these blocks, so a mistake in one must not stop the file.
            call.warn(f"this {call.name} was skipped: {error.message}")
            self.journal.skip(call, error.message)
            return
        if call.name == "begin" and (block := self.files[-1].block) not in _BLOCKS:
            self.journal.skip(call, f"the {block} block is for another program", f"{block} block")
        else:
            self.journal.record(call)

    def _other(self, call: Call, word: str, matches: list[str]) -> None:
        """Deal with something that is not one of MrBayes's commands."""
        block = self.files[-1].block
        if block is None and not call.tokens.command.terminated:
            call.warn("skipped the text after the last command")
        elif call.name in ("charpartition", "eliminate") and block not in (None, "mrbayes"):
            self._call(call)
        elif word and block not in (None, "mrbayes"):
            self.journal.skip(call, "MrBayes has no such command")
            if call.name in ("exset", "typeset", "wtset") and call.tokens.at("*"):
                call.warn(f"as in MrBayes, {call.name} has no effect; use exclude or ctype")
            elif call.name == "options" and (option := _OTHER_DEFAULTS.search(call.tokens.text)):
                call.warn(
                    f"as in MrBayes, {option[0]} has no effect; ctype orders characters, "
                    "and a gap is always missing data"
                )
            elif call.name not in NEXUS_ONLY:
                call.warn(f"skipped the unknown command {excerpt(word)}")
        elif matches:
            choices = " or ".join(matches)
            raise InputError(f"{excerpt(word)} is ambiguous: it could be {choices}", call.location)
        elif word:
            raise unknown_name(call.name, "MrBayes command", COMMANDS, call.location)
        else:
            call.tokens.expected("a command")

    def _begin(self, call: Call) -> None:
        name = call.tokens.name("the name of a block")
        matches = completions(name, _BLOCKS)
        block = self.files[-1].block = matches[0] if len(matches) == 1 else name.lower()
        session = self.session
        if block in ("data", "taxa"):
            session.layout = Layout()
        elif block == "characters":
            taxa = session.labels or None
            session.layout = Layout(ntax=len(taxa) if taxa else None, taxa=taxa)
        elif block == "trees":
            # Tips are numbered as in the latest taxa block, which may not be the matrix's.
            own = session.taxa and tuple(session.taxa.labels) != session.labels
            numbered = enumerate(session.labels if own else (), 1)
            session.translation = {
                str(n): label for n, label in numbered if str(n) not in session.labels
            }
        elif block != "mrbayes" and difflib.get_close_matches(block[:20], ["mrbayes"]):
            call.warn(f"skipped the block {excerpt(name)}; did you mean `begin mrbayes;`?")

    def _end(self, call: Call) -> None:
        self.files[-1].block = None

    def _execute(self, call: Call) -> None:
        name = call.tokens.name("the name of a file", _REST)
        beside = self.files[-1].path.parent
        relative = Path(self.session.directory, name)
        # Unlike Path.is_file, this says no to a name that the system cannot take.
        path = next(filter(os.path.isfile, (relative, beside / relative)), None)
        self.executes += 1
        if path is None:
            problem = f"there is no file {excerpt(name)} in the working directory or in {beside}"
        elif any(path.resolve() == file.path.resolve() for file in self.files):
            problem = f"{excerpt(name)} is already being executed, so this would never end"
        elif len(self.files) > MAX_EXECUTE_DEPTH:
            problem = f"execute may be nested at most {MAX_EXECUTE_DEPTH} deep"
        elif self.executes > MAX_EXECUTES:
            problem = f"a file may execute at most {MAX_EXECUTES} others"
        else:
            self._open(path, read_text(path))
            return
        raise InputError(problem, call.location)

    def _run(self, call: Call) -> None:
        runs.chain_options(call)
        self.session.runs += 1
        if self.session.runs > MAX_ANALYSES:
            raise InputError(f"a file may hold at most {MAX_ANALYSES} analyses", call.location)
        self._add_analysis(call.data, call.location)

    def _add_analysis(self, data: Data, location: Location) -> None:
        """After a fault, reading goes on, since the other analyses may be sound."""
        if refused := list(refusals(self.session, data)):
            self.journal.refuse(refused)
            self.analyses.append(refusal_error(refused))
            return
        try:
            self.analyses.append(build(self.session, data, location))
        except InputError as error:
            self.analyses.append(error)

    def _sumt(self, call: Call) -> None:
        runs.sumt(call)
        if self.analyses and isinstance(self.analyses[-1], Analysis):
            self.analyses[-1] = replace(self.analyses[-1], consensus=self.session.consensus)


def _skip(call: Call) -> None:
    """Pass over an ignored command, but not over one that a missing semicolon has joined to it."""
    if COMMANDS[call.name].options:
        list(call.options())
    elif call.name not in DISPLAYS:
        while word := call.tokens.take(RUN):
            if call.name != "help" and word.lower() in ("lset", "prset", "unlink", "mcmc"):
                raise InputError(f"a ';' is missing before {excerpt(word)}", call.location)


def _taxlabels(call: Call) -> None:
    session = call.session
    session.labels = session.layout.read_taxlabels(call.tokens)
    if session.data is None:
        session.name_taxa(session.labels)


def _matrix(call: Call) -> None:
    session = call.session
    matrix = read_matrix(call.tokens, session.layout, call.location)
    if session.data and not session.runs:
        call.warn("as in MrBayes, this matrix replaces the one before it, and its settings")
    session.name_taxa(matrix.taxa)
    session.data = Data(
        matrix, session.layout, Origin(call.tokens.command, call.location, "matrix")
    )
    session.labels = matrix.taxa
    session.warnings += matrix.warnings
    session.known_sets = {key for key in session.known_sets if key[0] != "charset"}
    session.data.eliminated[session.layout.eliminated] = True


def _eliminate(call: Call) -> None:
    """These characters keep their numbers, but nothing includes them again."""
    layout, data = call.session.layout, call.session.data
    if layout.nchar is None:
        raise InputError("dimensions must give nchar before eliminate", call.location)
    characters = Universe("character", layout.nchar).read_set(call.tokens)
    layout.eliminated += characters.tolist()
    if data and data.layout is layout and layout.nchar == data.characters.size:
        data.eliminated[characters] = True
    call.warn("these characters are left out; MrBayes 3.2.7a has no eliminate, but has exclude")


def _translate(call: Call) -> None:
    call.session.translation = read_translation(call.tokens)


def _tree(call: Call) -> None:
    tree = read_tree(call.tokens, call.session.translation)
    call.session.trees[tree.name] = tree


_SET_COMMANDS = ("charset", "taxset", "charpartition")
_HANDLERS: dict[str, Callable[[Call], object]] = {
    "dimensions": lambda call: call.session.layout.read_dimensions(call.tokens),
    "format": lambda call: call.session.layout.read_format(call.tokens),
    "taxlabels": _taxlabels,
    "matrix": _matrix,
    "eliminate": _eliminate,
    "translate": _translate,
    "tree": _tree,
    "charset": selections.charset,
    "taxset": selections.taxset,
    "partition": selections.partition,
    "charpartition": selections.charpartition,
    "exclude": selections.exclude_or_include,
    "include": selections.exclude_or_include,
    "delete": selections.delete_or_restore,
    "restore": selections.delete_or_restore,
    "outgroup": selections.outgroup,
    "ctype": selections.ctype,
    "constraint": selections.constraint,
    "calibrate": calibrations.calibrate,
    "pairs": selections.pairs,
    "databreaks": selections.databreaks,
    "report": models.report,
    "lset": models.lset,
    "link": models.link_or_unlink,
    "unlink": models.link_or_unlink,
    "prset": priors.prset,
    "set": runs.set_options,
    "mcmcp": runs.chain_options,
    "ssp": runs.chain_options,
    "propset": runs.propset,
}
