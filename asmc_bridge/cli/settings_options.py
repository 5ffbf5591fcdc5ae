"""The flags that stand for the fields of `Settings`."""

import argparse
import re
from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

from asmc_bridge.settings import Criterion, Method, Precision, Scheme, Settings, Start

_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}


def add_settings_options(parser: argparse.ArgumentParser, without: Container[str] = ()) -> None:
    """`without` names fields that are to have no flag."""

    def group(title: str) -> Callable[..., None]:
        add_argument = parser.add_argument_group(title).add_argument

        def add(flag: str, **options: Any) -> None:
            if flag[2:].replace("-", "_") not in without:
                add_argument(flag, **options)

        return add

    add = group("the run")
    add(
        "--method",
        choices=get_args(Method),
        help="how to estimate (default: asmc; the others are for checking it)",
    )
    add(
        "--budget",
        type=count,
        metavar="N",
        help="try this many moves in all, such as 500000 or 2e7",
    )
    add(
        "--tolerance",
        type=float,
        help="run until the standard error of the log marginal likelihood, log Z, is under this "
        "(default: 0.1)",
    )
    add(
        "--time-limit",
        type=duration,
        metavar="TIME",
        help="do the best that fits in this time, such as 90 (seconds), 20m or 2h",
    )
    add("--seed", type=int, help="the same seed gives the same result, at any number of threads")
    add("--threads", type=int, help="how many cores to use (default: all)")
    add(
        "--likelihood",
        metavar="NAME",
        help="what computes the likelihood: native (default), beagle, numpy, or a plugin's",
    )
    add(
        "--precision",
        choices=get_args(Precision),
        help="of the likelihood; auto (default) uses single while that is right to 0.01",
    )

    add = group(
        "the sampler of Wang, Wang & Bouchard-Côté (2020), which a default run does not need"
    )
    add(
        "--reference",
        choices=get_args(Start),
        help="anneal from a fitted reference (asmc's default), or from the prior as in the paper",
    )
    add("--particles", type=int, metavar="K", help="trees that are annealed together in one run")
    add("--beta", type=float, help="each iteration keeps 1 - 10^-BETA of the effective sample size")
    add("--islands", type=int, metavar="N", help="independent runs, whose spread gives the errors")
    add(
        "--sweeps",
        type=int,
        metavar="N",
        help="moves for each particle in each iteration; the paper has 1",
    )
    add(
        "--criterion",
        choices=get_args(Criterion),
        help="the effective sample size that --beta is about: conditional (default) or plain",
    )
    add(
        "--resampling",
        choices=get_args(Scheme),
        help="how particles are resampled (default: systematic)",
    )
    add(
        "--resample-below",
        type=float,
        metavar="SHARE",
        help="resample when the effective sample size falls below this share (default: 0.5)",
    )

    add = group("for some methods only")
    add("--steps", type=int, metavar="R", help="dsmc, subsampling, ss, lis: values of phi after 0")
    add(
        "--spacing",
        type=float,
        metavar="POWER",
        help="phi = (r/R)^POWER; the paper has 3 (default), and MrBayes 2.5",
    )
    add("--schedule", type=numbers_in, metavar="FILE", help="or the values of phi, rising to 1")
    add(
        "--batch-size",
        type=int,
        metavar="SITES",
        help="subsampling: sites that come in together (default: a tenth)",
    )
    add(
        "--chains",
        type=int,
        metavar="N",
        help="mcmc: chains in each run, all but one heated (default: 4)",
    )
    add("--heat", type=float, help="mcmc: as MrBayes's temp (default: 0.1)")
    add(
        "--burn-in",
        type=float,
        metavar="SHARE",
        help="mcmc, ss: the share of each chain to discard (default: 0.25)",
    )


def add_check_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--no-check",
        action="store_true",
        help="use plugins' moves, priors and evaluators unchecked, with a warning",
    )


def read_settings(args: argparse.Namespace) -> Settings:
    return Settings(**given_settings(args))


def given_settings(args: argparse.Namespace) -> dict[str, Any]:
    given = {field.name: getattr(args, field.name, None) for field in fields(Settings)}
    return {name: value for name, value in given.items() if value is not None}


def count(text: str) -> int:
    with suppress(ValueError):
        if (value := float(text)).is_integer():
            return int(value)
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number such as 500000 or 2e7")


def numbers_in(file: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, Path(file).read_text("utf-8-sig").replace(",", " ").split()))
    except OSError as error:
        raise argparse.ArgumentTypeError(f"cannot read {file}: {error.strerror}") from error
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{file} must hold nothing but numbers") from error


def duration(text: str) -> float:
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+) *([smhd]?)", text.strip().lower())
    if not found:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 90, 20m or 2h")
    return float(found[1]) * _SECONDS[found[2]]
