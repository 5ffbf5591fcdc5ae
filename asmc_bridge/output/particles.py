"""The weighted particles as a NumPy archive, which loads without pickle.

## particles.npz

`numpy.load` reads it without pickle. `asmc_bridge.read_particles(path)` gives the `Sample`.

- `format_version`: 1.
- `taxa` (taxa): names. Nodes from 0 are the tips, in this order.
- `parents` (particles × nodes): each node's parent; −1 for the last node, the root.
- `lengths` (particles × branch sets × nodes): the branch above each node.
- `values` (particles × values): all parameters, fixed ones too. A rate multiplier is the
  partition's share of substitutions; a mixed model's rates are not yet averaged within groups.
- `value_parameters` (values): the parameter that each column of `values` belongs to.
- `log_likelihood`, `log_prior` (particles).
- `ages` (particles × nodes): for clock trees only.
- `weights`, `islands` (particles): weights sum to 1; islands count from 0.
"""

import io
import os
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError, Location
from asmc_bridge.result.sample import Sample

FORMAT_VERSION = 1


def particles_npz(analysis: Analysis, sample: Sample) -> bytes:
    """Most of the bytes are branch lengths, which are slow to deflate and hardly shrink."""
    narrowest = np.min_scalar_type(-sample.parents.shape[1])
    arrays: dict[str, Any] = vars(sample) | {"parents": sample.parents.astype(narrowest)}
    if sample.ages is None:
        del arrays["ages"]
    archive = io.BytesIO()
    np.savez(
        archive,
        format_version=FORMAT_VERSION,
        taxa=np.array(analysis.taxa, dtype=np.str_),
        value_parameters=np.array(
            [parameter.name for parameter in analysis.parameters for _ in range(parameter.size)],
            dtype=np.str_,
        ),
        **arrays,
    )
    return archive.getvalue()


def read_particles(path: str | os.PathLike[str]) -> Sample:
    """Read a result's `particles.npz` back, exactly as it was."""
    location = Location(str(path))
    try:
        with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
            version = archive["format_version"].item()
            if version != FORMAT_VERSION:
                raise InputError(
                    f"the particles are in format {version}, and this release reads format "
                    f"{FORMAT_VERSION}; use the release that wrote them",
                    location,
                )
            names = [f.name for f in fields(Sample) if f.name != "ages" or "ages" in archive]
            arrays: dict[str, Any] = {name: archive[name] for name in names}
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", location) from error
    except (zipfile.BadZipFile, EOFError, KeyError, ValueError) as error:
        raise InputError(f"this is not a whole particles.npz: {error}", location) from error
    arrays["parents"] = arrays["parents"].astype(np.int32)
    return Sample(**arrays)
