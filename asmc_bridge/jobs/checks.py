"""Before a run, checks each move, prior and evaluator that is not built in.

## What a run checks

A wrong move, prior or evaluator gives a wrong answer with a small error bar. So before it samples,
a run checks each one that it uses and that is not built in. `asmc run`, `resume`, `compare`,
`select`, `try-move` and `asmc_bridge.run` all do.

```text
Checking the move 'grow_branch' on this analysis. A pass is remembered.
asmc: error: the move 'grow_branch' of the plugin grow (grow.py) failed its check on this analysis.
  Exact draws from the prior should keep their distribution, but:
    the mean log branch length went from -3.626 to -3.963 (7.2 standard errors)
```

- **It passes**: The run goes on. Its result is the same as without the check.
- **It fails**: The run stops with exit status 1, or a `PluginError`, and says what was found.
- **The check cannot tell, as when almost no proposal is accepted**: The run goes on, with a warning
  that names it.
- `--no-check`, or `check=False` in Python: Nothing is checked. The run goes on, with a warning that
  names it.

Each kind of plugin has its own check.

- **Move**: Exact draws with your taxa, kind of tree, constraints and parameters are given up to a
  tour of the move. Their shapes, lengths, ages, rates and values must keep their distribution. The
  draws are from your prior, and from a distribution fitted to a rough posterior. A step that adapts
  is tried at its initial value, and at a quarter and four times that.
- **Prior on values, branch lengths, ages or rates**: 20,000 of its draws must follow its density,
  which must integrate to 1. It gets your arguments, and both 5 taxa and your number, up to 40.
- **Evaluator**: Its log likelihoods on your data must be those of [the plain numpy
  evaluator](choosing.md#likelihood-evaluators), on fresh trees and after moves, in each precision.

A move's check ends after 3.6 million calls or about 7 seconds of CPU time, and sooner if it fails.
A slow move or a large tree gets fewer calls, so a small mistake may pass.
[`asmc check-move`](checks.md#checking-a-move) has no time limit, tries small made-up analyses of
many kinds, and also asks that a seed repeats: use both.

The limits are set so that a right move or prior fails at most once in 10,000 checks. Under priors
so extreme that rounding matters, built-in moves drift too; the check then says that it cannot tell.

## A pass is paid for once

It is kept with the compiled code, in the user's cache folder or under `NUMBA_CACHE_DIR`.

A plugin is checked again after a change to its code, the values that it refers to, or the modules
that it imports at its top; to the number of taxa, the type of data or the prior on trees; to the
model or its priors, unless it is a move on the tree; or to asmc-bridge itself. The seed, method,
tolerance, threads, sequences and the move's weight make no difference.

An object that refers to something opaque, such as an open file, has no checksum. It is checked in
every command, or call of `run`.
"""

import random
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from textwrap import indent

import numpy as np

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.chain.state import ON_TREE
from asmc_bridge.compiled.cache_folders import cache_folder, with_fallback
from asmc_bridge.errors import FailedCheckError
from asmc_bridge.execution.digests import digest
from asmc_bridge.extension import checksums
from asmc_bridge.extension.evaluators import Evaluator, TreeEvaluator
from asmc_bridge.extension.moves import Move
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.provenance import Part
from asmc_bridge.smc.randomness import Stream
from asmc_bridge.testing.finding import Finding
from asmc_bridge.testing.likelihood import check_on_analysis
from asmc_bridge.testing.own_moves import check_uses
from asmc_bridge.testing.own_targets import OwnTargets
from asmc_bridge.testing.priors import AnyPrior, check_prior

# Not the run's, so that a verdict does not depend on that.
_RANDOM = Stream(0, "check")
_PASSED = "passed\n"


class PluginChecks:
    """Any thread may use it.

    Attributes:
        announce: Is told of each check as it starts.
    """

    def __init__(self, registry: Registry, enabled: bool) -> None:
        self.enabled = enabled
        self.announce: Callable[[str], None] = lambda text: None
        self._registry = registry
        self._doubts: dict[tuple[int, str], str] = {}
        self._lock = threading.Lock()

    def require(self, analysis: Analysis, parts: list[Part]) -> tuple[str, ...]:
        """Raise if one is wrong, and give a warning for each that is not known to be right."""
        targets = cache(lambda: OwnTargets(analysis, self._registry, _RANDOM))
        warnings = []
        for part in parts:
            checkable = isinstance(part.item, Move | AnyPrior | Evaluator | TreeEvaluator)
            if part.origin.built_in or not checkable:
                continue
            doubt = self._doubt(part, analysis, targets) if self.enabled else "--no-check was given"
            if doubt:
                warnings.append(
                    f"The {part.kind} {part.item.name!r} was not checked: {doubt}. "
                    "If it is wrong, so are log Z and the posterior, whatever their errors say."
                )
        return tuple(warnings)

    def _doubt(self, part: Part, analysis: Analysis, targets: Callable[[], OwnTargets]) -> str:
        setting = _setting(part, analysis)
        key = id(part.item), setting
        with self._lock:
            if key not in self._doubts:
                file = self._file(part, setting)
                doubt = _recall(file) if file else None
                if doubt is None:
                    doubt = self._check(part, analysis, targets)
                    if file:
                        _remember(file, doubt)
                self._doubts[key] = doubt
            return self._doubts[key]

    def _file(self, part: Part, setting: str) -> Path | None:
        """Where a pass is kept, unless the code cannot be told from other code."""
        code = checksums.of_code(part.item)
        if code is None:
            return None
        # That of one module is that of its whole package, so a new release checks afresh.
        plugin, host = self._registry.checksum(part.origin), checksums.of_plugin(checksums)
        return passes_folder() / f"checked-{digest(code, plugin, host, setting)}"

    def _check(self, part: Part, analysis: Analysis, targets: Callable[[], OwnTargets]) -> str:
        self.announce(f"Checking {part} on this analysis. A pass is remembered.")
        finding: Finding
        with _global_generators_kept():
            if isinstance(part.item, Move):
                finding = check_uses(targets(), part.uses, _RANDOM)
            elif isinstance(part.item, AnyPrior):
                targets()  # which refuses wrong arguments to the prior
                finding = check_prior(part.item, analysis, self._registry, _RANDOM.generator())
            else:
                finding = check_on_analysis(
                    part.item.name, analysis, self._registry, _RANDOM.generator()
                )
        if finding.fault:
            raise FailedCheckError(
                f"{part} of the plugin {part.origin} failed its check on this analysis.\n"
                f"{indent(finding.fault, '  ')}\n"
                "Correct it. To run with it all the same, give --no-check (check=False in Python)."
            )
        return finding.doubt


def passes_folder() -> Path:
    return cache_folder()


def _setting(part: Part, analysis: Analysis) -> str:
    """A digest of what a pass depends on besides the code. Other data of that shape share it."""
    uses = [(use.subject, use.tuning) for use in part.uses]
    shape = len(analysis.taxa), analysis.tree, [p.datatype for p in analysis.partitions]
    if part.uses and part.uses[0].parameter == ON_TREE and part.item.changes != "parameters":
        of_clock = analysis.tree.clock.parameters.values() if analysis.tree.clock else ()
        return digest(shape, uses, [analysis.parameter(name) for name in of_clock])
    models = [(p.model, p.categories, p.unobservable) for p in analysis.partitions]
    return digest(shape, uses, analysis.parameters, models)


def _recall(file: Path) -> str | None:
    """The doubt that an earlier check left, which is empty after a clear pass."""
    for place in with_fallback(file):
        with suppress(OSError, UnicodeError):
            if (text := place.read_text("utf-8")).endswith(_PASSED):
                return text.removesuffix(_PASSED)
    return None


def _remember(file: Path, doubt: str) -> None:
    for place in with_fallback(file, writing=True):
        with suppress(OSError):  # with nowhere to write, every run checks
            place.parent.mkdir(parents=True, exist_ok=True)
            place.write_text(doubt + _PASSED, "utf-8")
            return


@contextmanager
def _global_generators_kept() -> Iterator[None]:
    """A plugin should not use them. If it does, a program that seeds them keeps its result."""
    pythons, numpys = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)
