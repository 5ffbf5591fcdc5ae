"""`result.json`: the answer, and what it takes to get the same one again."""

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
