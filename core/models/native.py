"""Isochrones as PARSEC's CMD, MIST, Dartmouth and BaSTI-IAC write them.

All are blocks of numbers under a line of column names. What is not a column is in the comments.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from starfathom.core.models import native_columns
from starfathom.core.models.bolometric import SUN_MBOL
from starfathom.core.models.isochrones import LOG_MASS, arc_steps
from starfathom.core.models.structure import SUN_LOGG, SUN_LOGTEFF
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError

_NUMBER = r"([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)"
_YEARS = {"yr": 1.0, "Myr": 1e6, "Gyr": 1e9}
_LAST_MIST_EEP = 808  # the end of the early AGB
_FIRST_LATE_LABEL = 8  # CMD's thermally pulsing AGB
_POSSIBLE = {"mh": (-6, 1.5), "logage": (3, 10.5), "logteff": (3, 6), "logg": (-3, 10)}
_LONGEST = 200  # mag along an isochrone; real ones are under 80


@dataclass(frozen=True, eq=False)
class Isochrone:
    file: str
    maker: str  # a family's name, as in `choice.FAMILIES`
    mh: float
    logage: float
    rows: Array  # the columns of `isochrones.py`, and then the bands
    bands: tuple[str, ...]
    eep: Array  # the row's number, where the file has no such column
    early: int  # the number of rows before the thermal pulses
    system: str  # the file's own words for its photometry
    declared: int  # how many rows the header promises; 0 if it does not say
    blank_rows: int = 0  # of nan, which were left out of the block that it came from


@dataclass
class _Header:
    """What the comments have said so far."""

    maker: str = "parsec"
    system: str = ""
    is_parsec: bool = False  # and not an older Padova set
    facts: dict[str, float] = field(default_factory=dict)
    _above: list[str] = field(default_factory=list)

    def read(self, text: str) -> None:
        words = text.split()
        if "[Fe/H]" in self._above and all(re.fullmatch(_NUMBER, word) for word in words):
            given = dict(zip(self._above, map(float, words), strict=False))
            self.maker = "dartmouth" if "MIX-LEN" in given else "mist"
            if len(words) == len(self._above):
                self.facts |= {"feh": given["[Fe/H]"], "alpha": given.get("[a/Fe]", 0.0)}
        self._above = words
        self.is_parsec |= "PARSEC" in text
        if found := re.search(r"(?:photometric system|transformations)[ *:=-]+(.+)", text, re.I):
            self.system = re.sub(r"</?(i|b|sub)>", "", found[1]).strip()[:100]
        if (found := re.search(rf"extinction.*?A_?v\s*=\s*{_NUMBER}", text, re.I)) and float(
            found[1]
        ):
            raise InputError(
                f"its magnitudes are dimmed by A_V = {found[1]}. Make it with A_V = 0."
            )
        if found := re.match(rf"AGE=\s*{_NUMBER}\s+EEPS=\s*(\d{{1,9}})", text):
            self.facts |= {"age": 1e9 * float(found[1]), "rows": int(found[2])}
        elif found := re.match(r"number of EEPs, cols\s*=\s*(\d{1,9})", text):
            self.facts["rows"] = int(found[1])
        elif re.match(r"Isochrone\s+Z\s*=|Np\s*=", text):
            self.maker = "basti" if text.startswith("Np") else "parsec"
            labels = {"z": r"\bZ", "mh": r"\[M/H\]", "rows": "Np"}
            matches = {key: re.search(rf"{x}\s*=\s*{_NUMBER}", text) for key, x in labels.items()}
            self.facts = {key: float(match[1]) for key, match in matches.items() if match}
            if found := re.search(rf"Age\s*(?:\(([MG]yr)\))?\s*=\s*{_NUMBER}", text):
                self.facts["age"] = float(found[2]) * _YEARS[found[1] or "yr"]


def read_isochrones(
    text: str, file: str, stated: Mapping[str, str] | None = None
) -> list[Isochrone]:
    """Every isochrone in a file; none if the text has no line of column names that we know.

    `stated` has the headings of more bands, by their names.
    """
    try:
        return [
            isochrone
            for header, names, lines in _blocks(text)
            for isochrone in _isochrones(file, header, names, lines, stated or {})
        ]
    except InputError as error:
        raise InputError(f"Cannot use {file}: {error}") from None


def _blocks(text: str) -> Iterator[tuple[_Header, list[str], dict[int, str]]]:
    """Runs of data lines by their numbers, each with the header and the names above it."""
    header = _Header()
    names: list[str] = []
    lines: dict[int, str] = {}
    unused = False
    for number, line in enumerate(text.replace("−", "-").replace('"', " ").split("\n"), 1):
        if not (line := line.strip()):
            continue
        if names and line[0] in "0123456789+-.":
            lines[number], unused = line, False
            continue
        comment = line.lstrip("#").strip()[:5000]
        heading = native_columns.is_heading(comment.split())
        is_comment = line[0] == "#" and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)  # not #VALUE!
        if names and not heading and not is_comment:
            raise InputError(f"line {number} is neither a comment nor numbers: {line!r:.50}")
        if lines and (heading or "=" in comment):
            yield header, names, lines
            lines = {}
        if heading:
            names, unused = comment.split(), True
        else:
            header.read(comment)
    if unused:
        raise InputError("it is cut off: no rows follow its last line of column names.")
    if lines:
        yield header, names, lines


def _isochrones(
    file: str, header: _Header, names: list[str], lines: dict[int, str], stated: Mapping[str, str]
) -> Iterator[Isochrone]:
    places = native_columns.quantities(names)
    bands = native_columns.bands(names, header.system, stated)
    if "logl" not in places:
        raise InputError("it has no column of luminosities.")
    if not bands:
        raise InputError(
            "it has no band that Starfathom knows, and none that models.bands describes. "
            f"Its columns: {' '.join(names):.300}"
        )
    table = _numbers(lines, names, [*places.values(), *bands.values()])
    blank_rows = len(lines) - len(table)
    # CMD ends an isochrone with a row that stands for all remnants.
    table = table[table[:, list(places).index("logl")] != -9.999]
    if not len(table):
        return
    columns = dict(zip(places, table.T, strict=False))
    given = {name: np.full(len(table), value) for name, value in header.facts.items()}
    mh, logage = _metallicity(given, columns, header), _logage(given, columns)
    rows = np.column_stack([_structure(columns), table[:, len(places) :]])
    for name, values in {
        "mh": mh,
        "logage": logage,
        "logteff": rows[:, 1],
        "logg": rows[:, 2],
    }.items():
        low, high = _POSSIBLE[name]
        if len(wrong := values[~((values >= low) & (values <= high))]):
            raise InputError(f"{wrong[0]:g} is not a possible value of {name}.")

    none = np.zeros(len(table))
    late = (columns.get("label", none) >= _FIRST_LATE_LABEL) | (columns.get("core_mass", none) > 0)
    late |= (header.maker == "mist") & (columns.get("eep", none) > _LAST_MIST_EEP)
    starts = np.flatnonzero((np.diff(mh) != 0) | (np.diff(logage) != 0)) + 1
    for start, end in pairwise([0, *starts, len(table)]):
        early = int(np.append(late[start:end], True).argmax())
        _require_a_sequence(rows[start : start + early], logage[start])
        yield Isochrone(
            file,
            header.maker,
            round(float(mh[start]), 4),
            round(float(logage[start]), 4),
            rows[start:end],
            tuple(bands),
            columns["eep"][start:end] if "eep" in columns else np.arange(end - start),
            early,
            header.system,
            int(min(header.facts.get("rows", 0), 1e9)),
            blank_rows if start == 0 else 0,
        )


def _numbers(lines: dict[int, str], names: list[str], wanted: list[int]) -> Array:
    free_text = names[-1] == "stage"  # CMD 2.x: mostly blank, and sometimes two words
    table = np.empty((len(lines), len(wanted)))
    for row, (number, line) in enumerate(lines.items()):
        words = line.split()
        if len(words) < len(names) - free_text or (len(words) > len(names) and not free_text):
            raise InputError(
                f"line {number} has {len(words)} values for {len(names)} columns. The file is cut "
                "off, or its values are not separated by spaces."
            )
        try:
            table[row] = [words[place] for place in wanted]
        except ValueError:
            raise InputError(f"line {number} has text in place of a number: {line!r:.60}") from None
    # CMD serves a star that it could not compute as a row of nan, but for its age and mass.
    failed = np.isnan(table).sum(axis=1) > len(wanted) / 2
    if not (usable := failed | (np.abs(table) < 1e12).all(axis=1)).all():
        raise InputError(f"line {list(lines)[usable.argmin()]} has a missing or infinite value.")
    return table[~failed]


def _structure(columns: dict[str, Array]) -> Array:
    initial, logteff, logl = (columns[name] for name in ("initial_mass", "logteff", "logl"))
    mass = columns.get("mass", initial)
    if initial.min() <= 0 or ("logg" not in columns and mass.min() <= 0):
        raise InputError("a mass is not above 0.")
    if (logg := columns.get("logg")) is None:
        logg = SUN_LOGG + np.log10(mass) + 4 * (logteff - SUN_LOGTEFF) - logl
    return np.column_stack([np.log(initial), logteff, logg, SUN_MBOL - 2.5 * logl])


def _metallicity(given: dict[str, Array], columns: dict[str, Array], header: _Header) -> Array:
    known = given | columns
    if "mh" in known:
        return known["mh"]
    if "feh" in known:  # Salaris et al. (1993)
        alpha = np.clip(header.facts.get("alpha", 0), -9, 9)
        return known["feh"] + np.log10(0.638 * 10**alpha + 0.362)
    if "z" not in known:
        raise InputError("it does not give its metallicity. Keep the header that it came with.")
    z = np.clip(known["z"], 1e-30, 0.25)
    if header.is_parsec or "label" in columns:  # Y = 0.2485 + 1.78 Z, and the Sun's Z/X is 0.0207
        return np.log10(z / (0.7515 - 2.78 * z) / 0.0207)
    return np.log10(z / 0.019)


def _logage(given: dict[str, Array], columns: dict[str, Array]) -> Array:
    if "logage" in columns:
        return columns["logage"]
    if "age" not in (known := given | columns):
        raise InputError("it does not give its age. Keep the header that it came with.")
    return np.log10(np.maximum(known["age"], 1))


def _require_a_sequence(rows: Array, logage: float) -> None:
    if len(rows) < 2 or np.ptp(rows[:, LOG_MASS]) < 1e-3:
        raise InputError(f"the isochrone of log age {logage:.3f} has no range of masses.")
    if np.diff(rows[:, LOG_MASS]).min() < -0.05 or arc_steps(rows).sum() > _LONGEST:
        raise InputError(f"the rows of log age {logage:.3f} are not in order of initial mass.")
