"""Five short sequences, whose log Z is known exactly, and the records of commands on them."""

import importlib.metadata
import json
from functools import cache
from pathlib import Path

import importlib_metadata
import numpy as np

from exact import exact
from plugin_support import asmc

ROWS = {"a": "ACGTACGA", "b": "ACGTATGA", "c": "ATGTACCA", "d": "ATGCACCA", "e": "ATGCACCG"}


def nexus(commands="", rows=ROWS, rate=10):
    matrix = "\n".join(f"{name} {row}" for name, row in rows.items())
    return (
        f"#NEXUS\nbegin data; dimensions ntax={len(rows)} nchar={len(rows['a'])};\n"
        f"format datatype=dna gap=- missing=?;\nmatrix\n{matrix}\n;\nend;\n"
        "begin mrbayes; set autoclose=yes nowarnings=yes;\n"
        f"prset statefreqpr=fixed(equal) brlenspr=unconstrained:exp({rate});\n{commands}\nend;\n"
    )


@cache
def exactly(rate=10):
    masks = np.array([[1 << "ACGT".index(base) for base in row] for row in ROWS.values()])
    return exact(masks, rate)


def compare(arguments, out="out"):
    assert asmc(f"compare {arguments} --threads 1 --out {out}") == 0
    return json.loads(Path(out, "comparison.json").read_text())


def select(arguments, out="out"):
    assert asmc(f"select {arguments} --threads 1 --out {out}") == 0
    return json.loads(Path(out, "selection.json").read_text())


def upgrade(monkeypatch, release):
    """From now on, asmc-bridge seems to be of this release."""

    def version(distribution):
        metadata = distribution.metadata
        return release if metadata["Name"] == "asmc-bridge" else metadata["Version"]

    # Once Dask has imported the backport, that finds the distributions.
    for module in (importlib.metadata, importlib_metadata):
        monkeypatch.setattr(module.Distribution, "version", property(version))
