"""`lset`, `report`, `link` and `unlink`."""

from collections.abc import Mapping

from asmc_bridge.plugin import Distribution, InputError, Unobservable
from asmc_bridge.plugin.formats import GENETIC_CODES
from asmc_mrbayes.commands.call import Call
from asmc_mrbayes.commands.session import Division, Setting

_CHOICES = {
    "nucmodel": ("4by4", "doublet", "codon", "protein"),
    "nst": ("1", "2", "6", "mixed"),
    "rates": ("equal", "gamma", "propinv", "invgamma", "lnorm", "adgamma", "kmixture"),
    "omegavar": ("equal", "ny98", "m3", "m10"),
    "code": (*GENETIC_CODES, "metmt"),
    "covarion": ("yes", "no"),
    "parsmodel": ("yes", "no"),
}

CODINGS: Mapping[str, frozenset[Unobservable]] = {
    "all": frozenset(),
    "variable": frozenset({"absent", "present"}),
    "informative": frozenset({"absent", "present", "singleton-absence", "singleton-presence"}),
    "nosingletons": frozenset({"singleton-absence", "singleton-presence"}),
    "noabsencesites": frozenset({"absent"}),
    "nopresencesites": frozenset({"present"}),
    "nosingletonabsence": frozenset({"singleton-absence"}),
    "nosingletonpresence": frozenset({"singleton-presence"}),
}
#: Gene copies for each member of the population.
PLOIDIES = {"haploid": 1.0, "diploid": 2.0, "zlinked": 1.5}
_LINK_SYNONYMS = {"ibrvar": "igrvar", "ibrbranchlens": "igrbranchrates"}
_LINK_SYNONYMS |= {
    "cppmultdev": "cppevents",
    "bmvar": "tk02var",
    "bmbranchrates": "tk02branchrates",
}
STANDARD_CODINGS = ("all", "variable", "informative", "nosingletons")
_DEFAULT_CODINGS = {"standard": "variable", "restriction": "noabsencesites"}


def unobservable(division: Division) -> frozenset[Unobservable]:
    return division.get("coding", CODINGS[_DEFAULT_CODINGS.get(division.datatype, "all")])


def lset(call: Call) -> None:
    divisions = call.data.divisions
    for option in call.options():
        if option == "applyto":
            divisions = call.read_divisions()
        elif option == "coding":
            _set_coding(call, divisions)
        elif option == "ploidy":
            _set_ploidy(call, divisions)
        elif option == "aamodel":
            raise InputError("lset has no aamodel; use prset aamodelpr=fixed(...)", call.location)
        elif option in ("ngammacat", "nlnormcat", "nmixtcat", "nbetacat"):
            count = call.tokens.integer("a number of categories", 2, 19)
            setting = Setting(count, call.origin())
            for division in divisions:
                division.settings[option] = setting
        else:
            value = call.tokens.keyword(
                _CHOICES[option], f"a value of {option}", suffixes=option == "code"
            )
            _set_choice(call, divisions, option, Setting(value, call.origin()))


def report(call: Call) -> None:
    divisions = call.data.divisions
    for option in call.options():
        if option == "applyto":
            divisions = call.read_divisions()
            continue
        setting = Setting(call.tokens.keyword(("yes", "no"), "yes or no"), call.origin())
        for division in divisions:
            division.settings[option] = setting


def _set_choice(call: Call, divisions: list[Division], option: str, setting: Setting) -> None:
    if option in ("nucmodel", "nst", "omegavar", "code"):
        datatypes = ["dna"]
    elif option == "covarion" or setting.value in ("propinv", "invgamma", "adgamma"):
        datatypes = ["dna", "protein"]
    else:
        datatypes = ["dna", "protein", "restriction", "standard"]
    for division in divisions:
        if division.datatype in datatypes:
            division.settings[option] = setting
            if option == "nucmodel" and "statefreqpr" in division.settings:
                del division.settings["statefreqpr"]
                division.settings.pop("statefreqdir", None)
                call.warn("as in MrBayes, setting nucmodel undoes the statefreqpr before it")
        elif option == "rates":
            call.warn(
                f"as in MrBayes, rates={setting.value} does not apply to {division.datatype} data, "
                f"which keep rates={division.get('rates', 'equal')}"
            )


def _set_ploidy(call: Call, divisions: list[Division]) -> None:
    copies = PLOIDIES[call.tokens.keyword(PLOIDIES, "a value of ploidy")]
    for division in divisions:
        if division.datatype == "dna":
            division.settings["ploidy"] = Setting(Distribution("fixed", (copies,)), call.origin())
        elif copies != PLOIDIES["diploid"]:
            call.warn(f"as in MrBayes, {division.datatype} data are diploid whatever the ploidy")


def _set_coding(call: Call, divisions: list[Division]) -> None:
    names: list[str] = []
    while not names or call.tokens.accept("|"):
        names.append(call.tokens.keyword(CODINGS, "a value of coding"))
    origin = call.origin()
    coding = frozenset().union(*(CODINGS[name] for name in names))
    for division in call.data.divisions:
        if division.datatype not in _DEFAULT_CODINGS:
            continue
        chosen = division in divisions
        if chosen and division.datatype == "standard" and set(names) - set(STANDARD_CODINGS):
            raise InputError(
                f"coding={'|'.join(names)} is for restriction data; "
                f"standard data take {', '.join(STANDARD_CODINGS)}",
                origin.location,
            )
        if not chosen and unobservable(division):
            call.warn(
                f"as in MrBayes, setting coding for other partitions gives partition "
                f"{division.number} coding=all, unless a later lset sets it"
            )
        division.settings["coding"] = Setting(coding if chosen else CODINGS["all"], origin)


def link_or_unlink(call: Call) -> None:
    numbers = call.session.link_numbers
    earlier: dict[str, set[Division]] = {}
    for parameter in call.options():
        divisions = call.read_divisions()
        link = _LINK_SYNONYMS.get(parameter, parameter)
        if not earlier.setdefault(link, set()) <= set(divisions):
            call.warn(
                f"MrBayes 3.2.7a keeps only the last {parameter}= of a command, so its results "
                f"differ; give each a {call.name} of its own to have the same in both"
            )
        earlier[link].update(divisions)
        shared, origin = next(numbers), call.origin()
        for division in divisions:
            number = shared if call.name == "link" else next(numbers)
            division.links[link] = Setting(number, origin)
