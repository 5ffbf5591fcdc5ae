"""The moves of MrBayes 3.2.7a, under its names and with its tuning parameters.

## propset

A `propset` in the file selects `mrbayes` and adjusts it. `--move` applies after it. `--moves` with
another set drops the file's settings, with a warning.

```
propset ExtTBR(Tau,V)$prob=10 ExtTBR(Tau,V)$p_ext=0.8 Multiplier(Alpha{1})$prob=0;
```

A bare name, such as `Slider`, means every use of the move. A subject with no braces, such as
`Alpha`, means that of every partition. A name may be shortened, so under a clock `NNI` is
`NNIClock`. Only the first tuning value of a move applies (`p_ext`, `warp`, `lambda`, `delta` or
`alpha`), and it has no effect on `LocalClock`; the others, and `$targetrate`, are listed as
ignored.

A name that covers several kinds of subject is several moves in `asmc plugins` and
`asmc check-move`, such as `Multiplier.lengths` and `Multiplier.interval`. With unlinked branch
lengths, `MultNNI` replaces the other moves on the topology. `AddBranch` and `DelBranch` each go
both ways.

## Differences from MrBayes's moves

- **Tuning**: Values adapt between iterations, towards an acceptance rate of 0.25. Some stay fixed,
  as `asmc moves` shows, and so does one set by `propset`.
- `Multiplier(V)`, `Nodeslider`, `NodesliderClock`, `Multiplier(IgrBrlens)`, `LocalClock`: They
  visit branches in the order of a tour, not at random.
- `NNI`, `ExtSPR`, `ExtTBR`, `ParsSPR`: They start at the tour's branch if it suits them, and else
  at a random one.
- `ExtSPR`, `ExtTBR`, `ExtSS`, `ParsSPR`: `lambda` is fixed at MrBayes's default, 0.098.
- `ParsSPR`, `ParsSPRClock`: Sites are not randomly reweighted (`r`). `v_t` is 0.03 in every
  partition, whatever its rate.
- `Add_delete`, `Prior_draw_pos`, `Prior_draw_mult`, `Multiplier(CppEvents)`: Each acts on all the
  events of one branch. The rates below later events stay as they are.
- `Splitmerge1`, `Splitmerge2`: All six rates stay in the state and a group takes their mean, so a
  jump changes only the grouping, which is listed as `Submodel`. `alpha` has no effect.
- **Unlinked branch lengths**: A length move picks its set at random, so the weights of `V{1}` and
  `V{2}` are pooled. `--move` can add any rearrangement.
- **Constraints, and bounds of multipliers**: A proposal that breaks one is rejected, not avoided or
  reflected.
- `ExtSPR1`, `ParsSPR1`, `ParsSPR2`, `ParsTBR1`, `ParsTBR2`, `pEraser1`, `ExtFossilSprClock`,
  `ParsFossilSPRClock`: These moves, which MrBayes gives no weight, do not exist. `$prob=0` for one
  is ignored, and any other weight is an error.
"""

from asmc_moves.mrbayes import (
    clades,
    dates,
    events,
    jumps,
    lengths,
    parameters,
    parsimony,
    topology,
)

_MODULES = topology, clades, parsimony, lengths, dates, events, parameters, jumps
MOVES = [move for module in _MODULES for move in module.MOVES]
