"""Every command and option of MrBayes 3.2.7a, and what is done about it.

Abbreviations are resolved against these names, so the ones that mean nothing here are listed
too. The manual's table is made from this and the notes in catalogue.toml.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from asmc_mrbayes.nexus.blocks import FORMAT_OPTIONS

Status = Literal["used", "ignored", "unsupported"]


@dataclass(frozen=True)
class Entry:
    """A command. One with `options` and no handler of its own is checked against them."""

    status: Status
    options: Mapping[str, Status] = field(default_factory=dict)


def _entry(status: Status, used: str = "", ignored: str = "", unsupported: str = "") -> Entry:
    groups: dict[Status, str] = {"used": used, "ignored": ignored, "unsupported": unsupported}
    return Entry(status, {name: kind for kind, names in groups.items() for name in names.split()})


_CHAIN = """
    seed printfreq nchains temp filename burnin starttree nperts savebrlens
    swapfreq reweight pbf pbfinitburnin pbfsamplefreq pbfsampletime pbfsampleburnin swapadjacent
    redirect swapseed runidseed minpartfreq allchains mcmcdiagn diagnfreq nruns stoprule stopval
    relburnin burninfrac allcomps printall printmax ordertaxa nswaps checkpoint checkfreq
    savetrees diagnstat startparams startingtrees append autotune tunefreq
"""
_MCMC = _entry("used", "data", _CHAIN + "ngen samplefreq")
_SS = _entry("used", "data ngen samplefreq burninss nsteps alpha fromprior", _CHAIN)
_LINK = _entry(
    "used",
    """tratio revmat statefreq shape pinvar ratemultiplier aamodel brlens topology speciationrate
    extinctionrate popsize igrvar igrbranchrates ibrvar ibrbranchlens fossilizationrate
    tk02var tk02branchrates bmvar bmbranchrates mixedvar mixedbrchrates cpprate cppmultdev cppevents
    omega correlation switchrates""",
    "growthrate",
)
_COMPARE = _entry(
    "ignored", "", "filename1 filename2 outputname burnin relburnin burninfrac minpartfreq"
)
_OTHER_MODELS_PRIORS = """
    brownscalepr browncorrpr popvarpr generatepr calwaitpr
"""
_USED = """
    begin end endblock execute quit taxlabels matrix translate tree charset taxset partition
    exclude include delete restore outgroup ctype constraint propset calibrate pairs databreaks
"""
_DISPLAYS = """
    about acknowledgments charstat citations disclaimer showbeagle showmatrix showmcmctrees
    showmodel showparams showusertrees taxastat version
"""
_IGNORED = "help speciespartition startvals usertree"

COMMANDS: Mapping[str, Entry] = {
    **dict.fromkeys(_USED.split(), Entry("used")),
    **dict.fromkeys((_DISPLAYS + _IGNORED).split(), Entry("ignored")),
    "dimensions": _entry("used", "ntax nchar newtaxa"),
    "format": _entry("used", **FORMAT_OPTIONS),
    "set": _entry(
        "used",
        "partition speciespartition dir",
        """autoclose nowarnings quitonerror autoreplace npthreads userlevel seed swapseed
        scientific precision usebeagle beagledevice beagleprecision beaglesse beagleopenmp
        beaglethreads beaglescaling beaglefreq beagleresource beaglethreadcount beaglefloattips""",
    ),
    "lset": _entry(
        "used",
        """applyto nucmodel nst rates ngammacat coding covarion parsmodel ploidy code omegavar
        nbetacat nlnormcat nmixtcat""",
        "usegibbs gibbsfreq augment",
        "aamodel",
    ),
    "prset": _entry(
        "used",
        """applyto tratiopr revmatpr revratepr statefreqpr aamodelpr aarevmatpr shapepr pinvarpr
        omegapr ny98omega1pr ny98omega3pr m3omegapr codoncatfreqs ratecorrpr covswitchpr
        ratepr symdirihyperpr topologypr brlenspr treeagepr clockratepr clockvarpr igrvarpr
        ibrvarpr wnvarpr speciationpr extinctionpr sampleprob samplestrat popsizepr growthpr
        nodeagepr fossilizationpr tk02varpr bmvarpr mixedvarpr cppratepr cppmultdevpr""",
        _OTHER_MODELS_PRIORS,
        "seqerror",
    ),
    "link": _LINK,
    "unlink": _LINK,
    "mcmc": _MCMC,
    "mcmcp": _MCMC,
    "ss": _SS,
    "ssp": _SS,
    "sumt": _entry(
        "used",
        "contype",
        """filename burnin relburnin burninfrac showtreeprobs savebrparams minbrparamfreq nruns
        ntrees calctreeprobs ordertaxa pfile autocomplete outputname table summary consensus
        minpartfreq conformat hpd""",
    ),
    "sump": _entry(
        "ignored",
        "",
        """filename burnin relburnin burninfrac plot table minprob printtofile outputname nruns
        allruns autocomplete hpd""",
    ),
    "sumss": _entry(
        "ignored",
        "",
        """filename burnin relburnin burninfrac nruns allruns askmore discardfrac smoothing
        steptoplot""",
    ),
    "comparetree": _COMPARE,
    "compareref": _COMPARE,
    "plot": _entry("ignored", "", "filename parameter match burnin relburnin burninfrac"),
    "report": _entry(
        "used", "applyto ancstates siterates possel siteomega", "tratio revmat ratemult tree"
    ),
    "log": _entry("ignored", "", "start stop filename append replace"),
    "manual": _entry("ignored", "", "filename"),
    "showmoves": _entry("ignored", "", "allavailable"),
}

_NEXUS_ONLY = """
    title link blockid charlabels statelabels charstatelabels options exset typeset wtset usertype
    ancstates stateset changeset treeset taxpartition treepartition codonposset utree
"""
#: Commands of the NEXUS standard and of Mesquite that bear on no model.
NEXUS_ONLY = frozenset(_NEXUS_ONLY.split())

#: Commands that take nothing, so that anything after one is a missing semicolon.
DISPLAYS = frozenset(_DISPLAYS.split())

#: Commands that only look at a finished run. MrBayes has sampled before it meets a mistake in one.
SUMMARIES = frozenset({"sumt", "sump", "sumss", "plot", "comparetree", "compareref"})
