"""Commands about the run rather than the model: `set`, `mcmcp`, `ssp`, `sumt` and `propset`.

## A file's `ss` and `ssp`

With `--method ss`, a NEXUS file's `nsteps`, `alpha`, `fromprior` and `burninss` apply, and each run
makes `ngen` proposals. So by default the chain goes down from the posterior, as in MrBayes. Flags
override the file. `nruns`, `nchains` and `burninfrac` do not apply: use `--islands` and
`--burn-in`. No chain is heated. `--moves mrbayes` gives [MrBayes's moves](moves.md).
"""

import re

from asmc_bridge.plugin import InputError, Location, MoveSetting, SteppingStone
from asmc_mrbayes.commands.call import Call
from asmc_mrbayes.commands.clocks import has_clock
from asmc_mrbayes.commands.selections import reset_models, set_partition
from asmc_mrbayes.commands.session import Session, Subset
from asmc_mrbayes.nexus.tokens import RUN, completions, whole_number

#: MrBayes's moves, with their tuning parameters. The first is the step.
_ON_PARAMETERS = {
    "Multiplier": ("lambda",),
    "Dirichlet": ("alpha",),
    "Slider": ("delta",),
    "Splitmerge1": ("alpha",),
    "Splitmerge2": ("alpha",),
    "Uniform": (),
}
_ON_UNROOTED_TREES = {
    "NNI": (),
    "MultNNI": (),
    "ExtSPR": ("p_ext", "lambda"),
    "ExtTBR": ("p_ext", "lambda"),
    "ExtSS": ("p_ext", "lambda"),
    "ParsSPR": ("warp", "r", "v_t", "lambda"),
    "Local": ("lambda",),
    "Nodeslider": ("lambda",),
    "TLMultiplier": ("lambda",),
}
_ON_CLOCK_TREES = {
    "NNIClock": (),
    "ExtSprClock": ("p_ext",),
    "ExtSsClock": ("p_ext",),
    "ParsSPRClock": ("warp",),
    "LocalClock": ("lambda",),
    "NodesliderClock": ("delta",),
    "TreeStretch": ("lambda",),
    "AddBranch": (),
    "DelBranch": (),
    "rjMCMC_RCL": (),
    "Add_delete": (),
    "Prior_draw_pos": (),
    "Prior_draw_mult": (),
}
_MOVES = _ON_PARAMETERS | _ON_UNROOTED_TREES | _ON_CLOCK_TREES
#: We lack these, and MrBayes gives them no weight, so turning one off changes nothing.
_OFF_BY_DEFAULT = {
    *("extspr1", "parsspr1", "parsspr2", "parstbr1", "parstbr2", "peraser1"),
    *("extfossilsprclock", "parsfossilsprclock"),
}
_TARGET = re.compile(r"\([^()$]*\)?")
_TREE_PARAMETER = re.compile(r"\b(tau|v)\{all\}", re.IGNORECASE)
_MOVE = re.compile(r"[^\s($]+")

#: Options of `mcmc` and `mcmcp` that stay in force for a later `ss`.
SHARED_WITH_SS = ("ngen", "samplefreq")
_SAMPLE_FREQUENCY, _MOST_STEPS, _LARGEST = 500, 100_000, 2**31 - 1


def set_options(call: Call) -> None:
    for option in call.options():
        if option == "partition":
            set_partition(call)
        elif option == "dir":
            call.session.directory = call.tokens.name("a directory", RUN)
        else:
            call.skip_value()
            reset_models(
                call, [Subset(d.name, d.datatype, d.characters) for d in call.data.divisions]
            )


def chain_options(call: Call) -> None:
    session, tokens = call.session, call.tokens
    session.stepping |= call.name in ("ss", "ssp")
    for option in call.options():
        if option == "data":
            session.no_data = None if _yes(call) else call.origin()
        elif option == "fromprior":
            session.chain[option] = _yes(call)
        elif option == "alpha":
            session.chain[option] = tokens.number()
            if not session.chain[option] > 0:
                raise InputError("alpha must be above 0", call.origin().location)
        elif option == "burninss":
            sign = -1 if tokens.accept("-") else 1
            session.chain[option] = sign * tokens.integer(option, 0, _LARGEST)
        else:
            most = _MOST_STEPS if option == "nsteps" else _LARGEST
            session.chain[option] = tokens.integer(option, 1, most)
    for option in SHARED_WITH_SS:
        if value := whole_number(call.skipped.get(option, "")):
            session.chain[option] = value


def _yes(call: Call) -> bool:
    return call.tokens.keyword(("yes", "no"), "yes or no") == "yes"


def stepping_stone(session: Session, location: Location) -> SteppingStone | None:
    """A negative `burninss` counts lengths of a step, and a positive one counts samples."""
    if not session.stepping:
        return None
    chain, usual = session.chain, SteppingStone()
    generations = int(chain.get("ngen", usual.generations))
    steps, burn_in = int(chain.get("nsteps", usual.steps)), chain.get("burninss", -usual.burn_in)
    if burn_in > 0:
        discarded = burn_in * chain.get("samplefreq", _SAMPLE_FREQUENCY)
        if discarded >= generations:
            raise InputError(
                f"burninss={burn_in} discards all {generations} generations; raise ngen",
                location,
            )
        burn_in = steps * discarded / (generations - discarded)
    alpha, from_prior = chain.get("alpha", usual.alpha), chain.get("fromprior", usual.from_prior)
    return SteppingStone(generations, steps, alpha, float(abs(burn_in)), bool(from_prior))


def sumt(call: Call) -> None:
    for _ in call.options():
        kind = call.tokens.keyword(("halfcompat", "allcompat"), "a kind of consensus")
        call.session.consensus = "allcompat" if kind == "allcompat" else "halfcompat"


def propset(call: Call) -> None:
    """Read settings such as `ExtTBR(Tau,V)$prob=5`. A plugin's move may be named too."""
    data = call.data
    settings = data.move_settings or []
    while not call.tokens.done:
        if setting := _move_setting(call):
            settings.append(setting)
    data.move_settings = settings


def _move_setting(call: Call) -> MoveSetting | None:
    tokens, location = call.tokens, call.tokens.location
    move = tokens.name("the name of a move", _MOVE)
    on_tree = _ON_CLOCK_TREES if any(map(has_clock, call.data.divisions)) else _ON_UNROOTED_TREES
    if (
        len(matches := completions(move, _ON_PARAMETERS | on_tree) or completions(move, _MOVES))
        == 1
    ):
        move = matches[0]
    target = _TREE_PARAMETER.sub(r"\1", "".join((tokens.take(_TARGET) or "").split()))
    name = move + target + ")" * (target != "" and not target.endswith(")"))
    tokens.expect("$")
    tunings = _MOVES.get(move, ("step",))
    if move not in _MOVES and not tokens.at("pr", "Pr", "PR"):
        tokens.word("prob or a tuning parameter")
        field = "step"
    else:
        field = tokens.keyword(("prob", *tunings, "targetrate"), f"a setting of {move}")
    if tokens.skip_parentheses():
        call.warn(f"SMC has no runs or chains, so the setting of {name} applies to every particle")
    tokens.expect("=")
    value = tokens.number()
    if value < 0 or (value == 0 and field != "prob"):
        raise InputError(f"{name}${field} cannot be {value:g}; give a positive value", location)
    if field == "prob" and (value or move.lower() not in _OFF_BY_DEFAULT):
        return MoveSetting(name, weight=value, location=location)
    if tunings[:1] == (field,):
        return MoveSetting(name, step=value, location=location)
    call.ignored.append(f"{name}${field}")
    return None
