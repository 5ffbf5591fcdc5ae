"""A table of taxa with their ages or dates, for `--tip-dates`.

## The table of tip dates

Cells are parted by tabs, commas or blanks. A first line of headings is optional, and `#` starts a
comment.

| After the name | Means |
|---|---|
| `12` | A fixed age. A taxon that is not listed has age 0. |
| `15 21` | Any age between the two, all equally likely |
| `offsetgamma(15,18,2)` | That [prior](priors.md) |
| `2020-03-15`, `2020-03`, `2020-XX` | That day, or any time in that month or year |
| `2020.2`, under a heading `date` or `year` | That moment |

With calendar dates every taxon needs one, and ages are in years before the latest. `--tip-dates`
alone implies `--clock uniform`.
"""

import calendar
import datetime
import difflib
import math
import re
from dataclasses import dataclass
from pathlib import Path

from asmc_bridge.analysis.description import Calibration, Distribution
from asmc_bridge.analysis.notation import parse_distribution
from asmc_bridge.errors import InputError, Location
from asmc_bridge.input.text import read_text
from asmc_bridge.input.tree_files import match_taxa

# Cells end at tabs, or else at commas, or else at blanks; but not within a prior's parentheses.
_SEPARATORS = [re.compile(rf"(?:{mark})(?![^()]*\))") for mark in (r"\t", ",", r"\s+")]
_DATE = re.compile(r"(\d{4})-(\d\d|XX)(?:-(\d\d|XX))?", re.IGNORECASE)
_HEADING = re.compile(r"[^()\d]+")
_CALENDAR_HEADING = re.compile(r"date|year|time", re.IGNORECASE)
_AGE_HEADING = re.compile(r"\b(age|min|max|ago|bp|ma|mya)", re.IGNORECASE)
# Numbers that all lie between these could as well be years as ages.
_LIKELY_YEARS = 1500, 2200


@dataclass(frozen=True)
class _Row:
    name: str
    cells: list[str]
    location: Location


def read_tip_dates(path: Path, taxa: tuple[str, ...]) -> tuple[list[Calibration], list[str]]:
    """A calibration for each row, and what the user should know of them."""
    rows, whole = _rows(path), Location(str(path))
    heading = ""
    if rows and all(map(_HEADING.fullmatch, rows[0].cells)) and rows[0].name not in taxa:
        heading = " ".join(rows.pop(0).cells).replace("_", " ")
    if not rows:
        raise InputError("expected a line for each dated taxon: its name, and its age", whole)
    found = _taxa(rows, taxa)
    absent = [name for taxon, name in enumerate(taxa) if taxon not in found]
    if _is_calendar(rows, heading, whole):
        if absent:
            raise InputError(
                f"with calendar dates every taxon needs one; {absent[0]!r} has none", whole
            )
        years = list(map(_years, rows))
        latest = max(last for _, last in years)
        priors = [_between(round(latest - b, 9), round(latest - a, 9)) for a, b in years]
        notes = [f"ages are in years before {latest:.3f}, the latest date in {path}"]
    else:
        priors = list(map(_age, rows))
        notes = [f"{len(absent)} of the taxa are not in {path}, so have age 0"] * bool(absent)
    calibrations = [
        Calibration(taxa[taxon], (taxon,), prior, row.location)
        for taxon, prior, row in zip(found, priors, rows, strict=True)
    ]
    return calibrations, notes


def _rows(path: Path) -> list[_Row]:
    rows = []
    for number, line in enumerate(map(str.strip, read_text(path).split("\n")), 1):
        if not line or line.startswith("#"):
            continue
        location = Location(str(path), number)
        separator = next((each for each in _SEPARATORS if each.search(line)), _SEPARATORS[0])
        name, *cells = (cell.strip().strip("'\"") for cell in separator.split(line))
        cells = list(filter(None, cells))
        if not 1 <= len(cells) <= 2:
            raise InputError(
                "expected a name, and then one age or date, or two for a range", location
            )
        rows.append(_Row(name, cells, location))
    return rows


def _taxa(rows: list[_Row], taxa: tuple[str, ...]) -> list[int]:
    found: list[int] = []
    first: dict[str, _Row] = {}
    for row, taxon in zip(rows, match_taxa([row.name for row in rows], taxa), strict=True):
        if first.setdefault(row.name, row) is not row:
            line = first[row.name].location.line
            raise InputError(f"{row.name!r} was dated already, on line {line}", row.location)
        if taxon is None:
            close = difflib.get_close_matches(row.name, taxa, n=1)
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise InputError(f"the data have no taxon {row.name!r}{hint}", row.location)
        found.append(taxon)
    return found


def _is_calendar(rows: list[_Row], heading: str, location: Location) -> bool:
    cells = [cell for row in rows for cell in row.cells]
    if any(map(_DATE.fullmatch, cells)):
        return True
    says_date, says_age = _CALENDAR_HEADING.search(heading), _AGE_HEADING.search(heading)
    if bool(says_date) != bool(says_age):
        return bool(says_date)
    if says_date or all(_LIKELY_YEARS[0] <= _float(cell) <= _LIKELY_YEARS[1] for cell in cells):
        raise InputError(
            "these could be ages or calendar years; say which with a first line, "
            "`taxon age` or `taxon date`",
            location,
        )
    return False


def _float(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _between(low: float, high: float) -> Distribution:
    return Distribution("fixed", (low,)) if low == high else Distribution("uniform", (low, high))


def _age(row: _Row) -> Distribution:
    if len(row.cells) == 1 and "(" in row.cells[0]:
        try:
            return parse_distribution(row.cells[0])
        except InputError as error:
            raise InputError(error.message, row.location) from None
    ages = list(map(_float, row.cells))
    for cell, age in zip(row.cells, ages, strict=True):
        if not 0 <= age < math.inf:
            raise InputError(
                f"expected an age of 0 or more, a date such as 2020-03-15, or a prior such as "
                f"uniform(10,12), but found {cell[:40]!r}",
                row.location,
            )
    return _between(min(ages), max(ages))


def _years(row: _Row) -> tuple[float, float]:
    """The earliest and the latest that the row allows, as years with fractions."""
    ends = [end for cell in row.cells for end in _period(cell, row.location)]
    return min(ends), max(ends)


def _period(cell: str, location: Location) -> tuple[float, float]:
    """A month, or a year written `2020-XX`, is all of its days. A number is exact."""
    if math.isfinite(exact := _float(cell)):
        return exact, exact
    try:
        if parts := _DATE.fullmatch(cell):
            year = int(parts[1])
            month, day = (int(p) if p and p.isdigit() else None for p in parts.groups()[1:])
            if month is None and day is None:
                return float(year), year + 1.0
            first = datetime.date(year, month or 0, 1 if day is None else day)
            if day:
                return _as_year(first, 0.5), _as_year(first, 0.5)
            return _as_year(first, 0), _as_year(first, calendar.monthrange(year, first.month)[1])
    except ValueError:
        pass
    raise InputError(
        f"expected a date such as 2020-03-15, 2020-03 or 2020.2, but found {cell[:40]!r}", location
    )


def _as_year(date: datetime.date, days_later: float) -> float:
    days = date.timetuple().tm_yday - 1 + days_later
    return date.year + days / (365 + calendar.isleap(date.year))
