"""`result.json`: the answer, and what it takes to get the same one again.

## result.json

Strict JSON: a number that is not finite is `null`.

- `format_version`: 1.
- `method`: The estimator.
- `log_marginal_likelihood`, `standard_error`: log Z in natural logs, and its error. `mcmc` gives
  neither.
- `proposals`, `seconds`: Metropolis-Hastings proposals, or the merges of `csmc`; and wall time,
  with any compiling.
- `seed`: The one given, or the one drawn.
- `taxa`, `sites`, `particles`: Counts. For the default method, `ss`, `lis` and `mcmc`, the
  particles are the samples kept.
- `warnings`: About the input, then about the run.
- `ignored`: Settings in the input that mean nothing to SMC.
- `precision`: `single` or `double`: what the likelihood was computed in.
- `bounds`: From the default method, otherwise `null`: the `lower` and `upper` bounds on log Z, and
  the unbiased `forward_estimate` with its `forward_error`, which is `null` if a few runs hold the
  weight. See [the method](method.md#three-figures-for-log-z).
- `island_log_evidence`: Each island's own log Z. For a chain of the default method, that of its
  forward runs.
- `diagnostics`: The method's own figures, such as its particles and iterations.
- `consensus`: Its `type`, number of inner `splits`, `log_likelihood`, and the `parameters` at which
  that was computed.
- `credible_set`: The number of sampled `trees`, of `distinct` topologies, the `size` of the [95%
  credible set](#topologiestsv), and whether that `is_lower_bound`.
- `best_tree`: Its `particle` (from 0), `log_likelihood` and `log_prior`.
- `data`: The `analysis` name, `source` file, `taxa` in order, and a `sha256` of the taxa and
  characters as analysed, whatever the file's format.
- `prior_ages`: For [dated trees](output.md#dated-trees), the prior's columns of `ages.tsv`.
- `model`: `partitions`, `parameters` with their priors, `branch_priors`, `clock`, `constraints`,
  `partial_constraints`, `negative_constraints`, `fixed_tree`, `outgroup`, and the `dialect` in
  which the file was read.
- `settings`: The options that the method uses; `null` where the choice was left to the run.
- `moves`: The move `set`, your `changes` to it, and each move `used` with its weight and
  [statistics](moves.md#move-statistics).
- `plugins`: [Every plugin that was loaded](checks.md#which-plugins-made-a-result), with its
  checksum and what was used of it.
- `versions`: Of Python, the libraries and the plugins.
- `files`: The files of this result.
"""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import Analysis, Partition, rate_categories
from asmc_bridge.analysis.notation import format_columns
from asmc_bridge.analysis.toml import constraint_tables
from asmc_bridge.result import Result
from asmc_bridge.settings import honours
from asmc_bridge.summary.posterior import summarise
from asmc_bridge.summary.trees import summarise_trees
from asmc_bridge.trees.newick import format_newick

FORMAT_VERSION = 1


def result_record(
    result: Result, consensus_log_likelihood: float | None, files: Iterable[str]
) -> dict[str, Any]:
    analysis, sample, summary = result.analysis, result.sample, summarise(result)
    return {
        "format_version": FORMAT_VERSION,
        "method": result.method,
        "log_marginal_likelihood": result.log_marginal_likelihood,
        "standard_error": result.standard_error,
        "proposals": result.proposals,
        "seconds": result.seconds,
        "seed": result.settings.seed,
        "taxa": len(analysis.taxa),
        "sites": analysis.sites,
        "warnings": all_warnings(result),
        "ignored": analysis.ignored,
        "precision": result.precision,
        "particles": len(sample),
        "island_log_evidence": result.island_log_evidence,
        "bounds": result.bounds and asdict(result.bounds),
        "diagnostics": result.diagnostics,
        "consensus": {
            "type": analysis.consensus,
            "splits": len(summary.consensus.supports),
            "log_likelihood": consensus_log_likelihood,
            "parameters": {
                name: summary.parameters.typical[place] for name, place in analysis.slices().items()
            },
        },
        "credible_set": asdict(summarise_trees(result).credible_set),
        "best_tree": {
            "particle": summary.best_particle,
            "log_likelihood": sample.log_likelihood[summary.best_particle],
            "log_prior": sample.log_prior[summary.best_particle],
        },
        "data": {
            "analysis": analysis.name,
            "source": analysis.source,
            "sha256": _data_checksum(analysis),
            "taxa": analysis.taxa,
        },
        "model": _model(analysis),
        "settings": {
            name: value
            for name, value in asdict(result.settings).items()
            if honours(result.settings.method, name)
        },
        "moves": {
            "set": analysis.move_set,
            "changes": [
                {"name": change.name, "weight": change.weight, "step": change.step}
                for change in analysis.move_settings
            ],
            "used": [asdict(move) for move in result.moves],
        },
        "versions": result.versions,
        "plugins": [asdict(plugin) for plugin in result.plugins],
        "prior_ages": [asdict(age) for age in result.prior_ages],
        "files": sorted(files),
    }


def as_json(record: Mapping[str, Any]) -> str:
    return json.dumps(_plain(record), indent=2, allow_nan=False) + "\n"


def all_warnings(result: Result) -> list[str]:
    """Those about the input and then those about the run, each once."""
    return list(dict.fromkeys([*result.analysis.warnings, *result.warnings]))


def _model(analysis: Analysis) -> dict[str, Any]:
    tree = analysis.tree
    return {
        "dialect": analysis.dialect,
        "partitions": [_partition(partition) for partition in analysis.partitions],
        "parameters": [asdict(parameter) for parameter in analysis.parameters],
        "branch_priors": [asdict(prior) for prior in tree.branch_priors],
        "clock": tree.clock and asdict(tree.clock),
        **constraint_tables(analysis),
        "fixed_tree": tree.fixed_tree and format_newick(tree.fixed_tree, analysis.taxa),
        "outgroup": analysis.taxa[analysis.outgroup],
    }


def _partition(partition: Partition) -> dict[str, Any]:
    ordered = partition.ordered
    return {
        "name": partition.name,
        "datatype": partition.datatype,
        "sites": partition.sites,
        "columns": _ranges(partition.columns),
        "model": partition.model,
        "parameters": partition.parameters,
        "categories": rate_categories(partition),
        "unobservable": sorted(partition.unobservable),
        "ordered": "" if ordered is None else _ranges(partition.columns[ordered]),
        "branch_set": partition.branch_set,
        "rate_model": partition.rate_model,
        "width": partition.width,
        "code": partition.code,
        "rate_weight": partition.rate_weight,
        "reports": sorted(partition.reports),
    }


def _ranges(columns: NDArray[np.int64]) -> str:
    r"""Columns as a NEXUS character set, such as `1-30 31-90\3 95`."""
    return format_columns(columns).replace("/", "\\")


def _data_checksum(analysis: Analysis) -> str:
    """Of the taxa and characters as analysed, so that a file's format and layout do not matter."""
    shape = [analysis.taxa, [(p.datatype, p.sites) for p in analysis.partitions]]
    digest = hashlib.sha256(json.dumps(shape).encode())
    for partition in analysis.partitions:
        digest.update(partition.characters.astype("<u4").tobytes())
        if partition.state_counts is not None:
            digest.update(partition.state_counts.astype("<u4").tobytes())
    return digest.hexdigest()


def _plain(value: Any) -> Any:
    """Python's own types throughout, and null for the NaN and infinities that JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
