"""MrBayes's command language, read as release 3.2.7a reads it.

The interpreter runs a file's commands against a `Session`. Each `mcmc` or `ss` then has `build`
turn the session's settings into an `Analysis`.

## Surprises kept from MrBayes

The model is the one that MrBayes runs, even where a file seems to ask for another. Each of these
gives a warning.

- **The file gives linked partitions different `statefreqpr`: one fixed and one Dirichlet, or two
  lists of fixed values.** They share the first one's prior. Add `unlink statefreq=(all)`. The same
  goes for the probabilities of `aamodelpr=mixed`.
- **The file sets `coding` with `applyto`.** Every other standard or restriction partition gets
  `coding=all`.
- **The file sets `nucmodel` after `statefreqpr`.** The prior goes back to its default.
- **The file sets `statefreqpr` with a fixed or mixed protein matrix.** The matrix keeps its own
  frequencies.
- **The file sets `rates=propinv` or `invgamma` on standard or restriction data.** The rates stay as
  they were.
- **The file sets `ploidy` on data that are not DNA.** They stay diploid.
- **The file has identical standard characters with different `ctype`.** All take the type of the
  first.
- **The file says `set partition=1`.** It gets the first partition that it defined, not the default
  one, and charpartitions come last.
- **The file has a number that is also a taxon's name.** It is a position, except in `outgroup`. For
  the name, put it in quotes.
- **The file gives a taxset a taxon's name.** The name means the taxon.
- **The file lists named sets that overlap in a `partition`.** The shared characters go to the later
  subset. Ranges that overlap are an error.
- **The file has `exset *`, `typeset *` or `options deftype=ord` in an assumptions block.** They
  have no effect. Use `exclude` and `ctype`.

Two more are in [the birth-death and `igr` priors](priors.md#where-mrbayes-does-not-normalise).

A standard character has every state from 0 to the highest in its column, deleted taxa included, and
at least two. Empirical frequencies are pooled over linked partitions; an ambiguous or missing cell
counts equally towards each state that it allows.
"""

from asmc_bridge.plugin.formats import Reader
from asmc_mrbayes.commands.interpreter import read, recognises

READER = Reader("nexus", recognises, read)
