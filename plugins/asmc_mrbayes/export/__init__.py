"""Writes analyses as a NEXUS file that MrBayes runs.

## Writing for MrBayes

With `--to mrbayes`, the output is one NEXUS file that MrBayes 3.2.7a runs, and that reads back as
the same model.

- Partitions are written one after another, without excluded sites or deleted taxa. If a standard
  character's highest state is in no remaining taxon, one deleted taxon is added to carry it.
- MrBayes has no quoting, so `Homo sapiens` becomes `Homo_sapiens` and `Müller` becomes `Muller`.
  Comments list the changes.
- If any taxon's name is a number, constraints list taxa by position, which is how MrBayes reads
  numbers.
- A partitioned analysis with classes of ω gets `set beagleresource=0`, without which MrBayes 3.2.7a
  crashes.
- Move weights and steps are left out. The chain is MrBayes's default of a million generations.
- What MrBayes cannot express exits 3: a model that it lacks, such as TN93, LG+F, `+R` or a
  plugin's, a prior that it lacks, or two different codings, other than `all`, that are not both the
  defaults. Under a clock, it also lacks `extinction=fixed(0)`, and a lognormal `popsize` with a
  negative log mean.
"""

from asmc_mrbayes.export.blocks import EXPORTER, definition

__all__ = ["EXPORTER", "definition"]
