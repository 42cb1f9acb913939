"""Deciding which of a file's columns are ours. What is in doubt becomes a question, not a guess."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from starfathom.core.catalogue.columns.bands import is_dereddened, not_a_band
from starfathom.core.catalogue.columns.first_rows import FirstRows
from starfathom.core.catalogue.columns.gaia_columns import needs_no_zero_point
from starfathom.core.catalogue.columns.identifiers import id_column
from starfathom.core.catalogue.columns.positions import Positions
from starfathom.core.catalogue.columns.recipes import (
    Doubt,
    Recipe,
    declares_logarithm,
    flag,
    value_recipe,
)
from starfathom.core.catalogue.columns.systems import about_the_letters, with_systems
from starfathom.core.catalogue.columns.uncertainties import colour_error, error_recipe, given_error
from starfathom.core.formats import numbers
from starfathom.core.formats.raw import Column
from starfathom.core.prior.dust import R_V
from starfathom.core.support.errors import InputError, unknown
from starfathom.core.values.column_names import LOOSE, Meaning, is_ours, is_value, meaning
from starfathom.core.values.observables import (
    ASTROMETRY,
    BANDS,
    ERRORLESS,
    INDICES,
    LATER_BANDS,
    canonical,
    is_band,
    is_colour,
)
from starfathom.core.values.units import says_nothing, size_in
from starfathom.core.values.vocabulary import key

PLACES = ("l", "b", "ra", "dec")
_DEREDDENED_AV_ERROR = 0.01


@dataclass(frozen=True)
class Choices:
    """What a user says about a file."""

    columns: Mapping[str, str | None] = field(default_factory=dict)  # None leaves ours out
    units: Mapping[str, str] = field(default_factory=dict)
    position: tuple[float, float] | None = None  # RA and Dec of every star
    table: str | None = None  # a name, or a number from 1


class ColumnMap:
    def __init__(self, sample: FirstRows, choices: Choices) -> None:
        self.recipes: dict[str, Recipe] = {}
        self.questions: dict[str, str] = {}  # by our name, or "position"; `<name>_err` for errors
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._sample, self._choices = sample, choices
        self._chosen = _chosen_columns(sample, choices)
        self._values: dict[str, Column] = {}
        self._is_result = "log_evidence" in sample.columns and "distance_mean" in sample.columns
        self._identify()
        self._place()
        for ours, candidates in self._candidates().items():
            self._choose(ours, candidates)
        self._check_parallax()
        for ours, column in self._values.items():
            if ours not in ERRORLESS:
                self._find_error(ours, column)
        unchosen = {ours: x for ours, x in self._values.items() if ours not in self._chosen}
        self.notes += about_the_letters(unchosen, sample)
        self._check_zero_point()
        self._derive()
        order = [
            x for ours in self.recipes if not ours.endswith("_err") for x in (ours, f"{ours}_err")
        ]
        self.recipes = {ours: self.recipes[ours] for ours in order if ours in self.recipes}

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(x for recipe in self.recipes.values() for x in recipe.needs))

    def describe(self, ours: str) -> str:
        """Such as `teff = Teff ± e_Teff`, or only `teff` if the file has our names."""
        value, error = str(self.recipes[ours]), self.recipes.get(f"{ours}_err")
        if value == ours and (error is None or str(error) == f"{ours}_err"):
            return ours
        return f"{ours} = {value}" + (f" ± {error}" if error else "")

    def _is_open(self, ours: str) -> bool:
        """Whether the user has left this one to us."""
        return not any(canonical(name) == canonical(ours) for name in self._choices.columns)

    def _identify(self) -> None:
        column = (
            self._chosen.get("id") if "id" in self._choices.columns else id_column(self._sample)
        )
        if column is None:
            return
        name = column.name
        self.recipes["id"] = Recipe((name,), lambda x: numbers.as_text(x[name].combine_chunks()))
        texts = numbers.as_text(self._sample.raw(name))
        if numbers.matches(texts, r"^[0-9][.,][0-9]+[eE]\+?1[5-9]$").any():
            self.warnings.append(f"The long ids in {name} were rounded before they were saved.")

    def _place(self) -> None:
        if place := self._choices.position:
            for ours, value in zip(("ra", "dec"), place, strict=True):
                self.recipes[ours] = _constant(value, "given for all stars")
            return
        left_out = {ours for ours, theirs in self._choices.columns.items() if theirs is None}
        positions, chosen = (
            Positions(self._sample, self._chosen, self._choices.units),
            set(self._chosen),
        )
        equatorial, doubts = None, []
        for pair, other in ((("ra", "dec"), {"l", "b"}), (("l", "b"), {"ra", "dec"})):
            if left_out & set(pair) or (chosen & other and not chosen & set(pair)):
                continue
            try:
                found = positions.galactic(equatorial) if pair[0] == "l" else positions.equatorial()
            except Doubt as doubt:
                doubts.append(str(doubt))
                continue
            equatorial = found
            self.recipes |= zip(pair, found or (), strict=False)
        self.notes += positions.notes
        if doubts and not set(PLACES) & set(self.recipes):
            self.questions["position"] = doubts[0]

    def _candidates(self) -> dict[str, list[tuple[Column, Meaning]]]:
        sample, taken = self._sample, {*self.sources, *(x.name for x in self._chosen.values())}
        meanings = {x: found for x in sample if x.name not in taken and (found := meaning(x.stem))}
        meanings = {x: y for x, y in with_systems(meanings, sample).items() if x.name not in taken}
        keys, named = {key(x.stem) for x in sample}, {found.ours for found in meanings.values()}
        candidates = {x: [(c, Meaning(x, 0))] for x, c in self._chosen.items() if is_value(x)}
        for column, found in meanings.items():
            if self._is_result and column.name.endswith("_mean"):
                continue
            if (
                found.ours in ("m1", "c1")
                and len(named & set(INDICES)) < 2
                and f"{found.ours}err" not in keys
            ):
                continue
            capitals = sum(x.stem[:2] == "E_" for x in sample) > 1 if found.ours == "ebv" else False
            if capitals and column.stem[:2] == "E_" and "B-V" in named:
                continue  # E_B-V is the colour's error here
            if found.ours == "teff" and declares_logarithm(column, sample):
                found = found._replace(ours="logteff")
            if not self._is_open(found.ours):
                continue
            if is_band(found.ours) and (reason := not_a_band(column, meanings, sample)):
                self._pass_over(found.ours, column, reason)
            else:
                candidates.setdefault(found.ours, []).append((column, found))
        _keep_plainest(candidates, "teff", "logteff")
        return candidates

    def _pass_over(self, ours: str, column: Column, reason: str) -> None:
        if not is_band(ours) or ours in BANDS or len(column.stem) > 1:
            self.notes.append(f"The column {column.name} is not taken for {ours}: it {reason}.")

    def _choose(self, ours: str, candidates: list[tuple[Column, Meaning]]) -> None:
        sample = self._sample
        fit: list[tuple[bool, int, bool, Column, Recipe]] = []
        for column, found in sorted(candidates, key=lambda x: (x[1].rank, x[0].stem != ours)):
            column = column.in_unit(self._choices.units.get(ours))
            try:
                recipe = value_recipe(ours, column, sample)
            except Doubt as doubt:
                # A name that is certain, on values that are not, is the user's to settle.
                vague = found.bare or found.rank == LOOSE or key(column.stem) in ("alpha", "temp")
                if vague or fit or ours in ERRORLESS:
                    self._pass_over(ours, column, str(doubt).partition(";")[0])
                    continue
                self.questions[ours] = (
                    f"{column.name} {doubt}. To leave it out, say {flag(ours, 'none')}."
                )
                return
            fit.append(
                (sample.is_blank(column.name), found.rank, column.name != ours, column, recipe)
            )
        if not fit:
            return
        best = min(entry[:3] for entry in fit)
        rivals = [entry[3:] for entry in fit if entry[:3] == best]
        column, recipe = rivals[0]
        values = recipe.make(sample.cells)
        if not all(np.array_equal(x.make(sample.cells), values, equal_nan=True) for _, x in rivals):
            self.questions[ours] = (
                f"Several columns could be {ours}: {', '.join(x.name for x, _ in rivals)}. Choose "
                f"one, as in {flag(ours, column.name)}, or leave it out with {flag(ours, 'none')}."
            )
            return
        if best[0] and best[1] == LOOSE:
            return
        self.recipes[ours], self._values[ours] = recipe, column
        if odd := sample.unreadable(column.name):
            self.notes.append(f"In {column.name}, text such as {odd[0]!r:.40} counts as missing.")
        if self._is_result and re.fullmatch(r"\w+_(mean|p\d\d)", column.name):
            self.warnings.append(
                f"{column.name} is the output of a fit, and not a measurement. To fit it again "
                "counts the prior twice."
            )

    def _check_parallax(self) -> None:
        """Arcseconds taken for milliarcseconds would make every star 15 magnitudes too bright."""
        column = self._values.get("parallax")
        bands = [ours for ours in self._values if ours in BANDS]
        if column is None or not says_nothing(column.unit) or not bands:
            return
        cells = self._sample.cells
        parallax = self.recipes["parallax"].make(cells)
        apparent = np.fmin.reduce([self.recipes[band].make(cells) for band in bands])
        known = np.isfinite(parallax + apparent)
        if not known.any() or np.mean(parallax[known] > 0) < 0.9 or parallax[known].max() >= 1:
            return
        absolute = apparent + 5 * np.log10(np.where(parallax > 0, parallax, np.nan) / 100)
        # Hardly a star outshines absolute magnitude −8, and none with log g > 2 reaches −4.5.
        gravity = self.recipes["logg"].make(cells) if "logg" in self.recipes else np.nan
        brightest = np.where(gravity > 2, -4.5, -8)
        precise = self._is_precise(column, parallax)
        if not precise or np.mean((absolute < brightest)[known]) <= 0.5:
            return
        doubt = (
            f"{column.name} has no unit, and is too small for these stars in mas: it looks like "
            "arcseconds. Say --unit parallax=arcsec, or --unit parallax=mas."
        )
        # Under our own name, a star or two may just be odd, and the fit will flag them.
        if column.name == "parallax" and known.sum() < 3:
            self.warnings.append(doubt)
        else:
            del self.recipes["parallax"], self._values["parallax"]
            self.questions["parallax"] = doubt

    def _check_zero_point(self) -> None:
        """Without the columns that it is worked out from, no setup can take it off twice."""
        if "parallax" not in self._values or not set(ASTROMETRY) <= set(self.recipes):
            return
        if reason := needs_no_zero_point(column := self._values["parallax"]):
            for ours in ASTROMETRY:
                del self.recipes[ours]
            self.notes.append(f"Gaia's zero point is not taken off {column.name}: it {reason}.")

    def _is_precise(self, column: Column, parallax: np.ndarray) -> bool:
        try:
            error = error_recipe("parallax", column, self._sample)
        except Doubt:
            return True
        return error is None or np.mean(parallax < 2 * error.make(self._sample.cells)) < 0.5

    def _find_error(self, ours: str, column: Column) -> None:
        name, sample = f"{ours}_err", self._sample
        if name in self._choices.columns and name not in self._chosen:
            return
        try:
            if name in self._chosen:
                error = self._chosen[name].in_unit(self._choices.units.get(name))
                recipe: Recipe | None = given_error(ours, column, error, sample)
            else:
                recipe = error_recipe(ours, column, sample, self._choices.units.get(name))
        except Doubt as doubt:
            self.questions[name] = str(doubt)
            return
        if recipe:
            self.recipes[name] = recipe

    def _derive(self) -> None:
        recipes = self.recipes
        for colour in [ours for ours in recipes if is_colour(ours)]:
            name = f"{colour}_err"
            wanted = name not in recipes and self._is_open(name)
            if wanted and (error := colour_error(colour, recipes, self._sample)):
                recipes[name] = error
        reddening = {
            end: recipes.pop(f"ebv{end}") for end in ("", "_err") if f"ebv{end}" in recipes
        }
        self.questions = {re.sub("^ebv", "av", k): v for k, v in self.questions.items()}
        bands = [x for ours, x in self._values.items() if ours in (*BANDS, *LATER_BANDS)]
        if not self._is_open("av") and "ebv" not in self._chosen:
            return
        if bands and all(map(is_dereddened, bands)) and "ebv" not in self._chosen:
            recipes["av"] = _constant(0, "the magnitudes are already corrected for dust")
            recipes["av_err"] = _constant(_DEREDDENED_AV_ERROR, "assumed")
        elif reddening and ("av" not in recipes or "ebv" in self._chosen):
            recipes.pop("av_err", None)
            recipes |= {f"av{end}": _times(R_V, recipe) for end, recipe in reddening.items()}


def _chosen_columns(sample: FirstRows, choices: Choices) -> dict[str, Column]:
    for ours in (*choices.columns, *choices.units):
        if not is_ours(ours):
            raise InputError(
                f"{ours!r:.40} is not one of our column names. They are id, l, b, ra, dec, teff, "
                f"logteff, logg, mh, alpha, parallax, av, ebv, pmra, pmdec, rv, numax, dnu, "
                f"{', '.join(ERRORLESS)}; the bands {', '.join((*BANDS, *LATER_BANDS))}; colours "
                "such as J-K; and errors such as K_err."
            )
    for ours, unit in choices.units.items():
        if not says_nothing(unit) and size_in(unit, "deg") is None:
            raise InputError(f"The unit of {ours}, {unit!r:.40}, is not known.")
    place = choices.position
    if place and (len(place) != 2 or not (0 <= place[0] <= 360 and -90 <= place[1] <= 90)):
        raise InputError("A position is an RA from 0 to 360 and a Dec from -90 to 90, in degrees.")
    chosen = {}
    for ours, theirs in choices.columns.items():
        if theirs is not None:
            similar = [column for column in sample if column.stem == theirs]
            if theirs not in sample.columns and len(similar) != 1:
                raise unknown("column", theirs, sample.columns)
            chosen[ours] = sample.columns.get(theirs) or similar[0]
    return chosen


def _keep_plainest(candidates: dict[str, list[tuple[Column, Meaning]]], *names: str) -> None:
    """Of two spellings of one quantity, a loose match gives way to a plain one."""
    best = {x: min(found.rank for _, found in candidates[x]) for x in names if x in candidates}
    for name, rank in best.items():
        if rank == LOOSE and min(best.values()) < LOOSE:
            del candidates[name]


def _constant(value: float, how: str) -> Recipe:
    return Recipe((), lambda cells: np.full(len(cells), float(value)), f"{value:g}, {how}")


def _times(factor: float, recipe: Recipe) -> Recipe:
    how = ", ".join(filter(None, [recipe.how, f"times {factor:g}"]))
    return replace(recipe, make=lambda cells: factor * recipe.make(cells), how=how)
