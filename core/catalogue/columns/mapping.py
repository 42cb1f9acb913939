"""Deciding which of a file's columns are ours. What is in doubt becomes a question, not a guess."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from starfathom.core.catalogue.columns.bands import is_dereddened
from starfathom.core.catalogue.columns.candidates import Candidate, candidates_in, is_result
from starfathom.core.catalogue.columns.choices import Choices
from starfathom.core.catalogue.columns.first_rows import FirstRows, NoRows
from starfathom.core.catalogue.columns.gaia_columns import needs_no_zero_point
from starfathom.core.catalogue.columns.identifiers import id_column
from starfathom.core.catalogue.columns.magnitudes import looks_absolute, without_zeros
from starfathom.core.catalogue.columns.parallaxes import stars_in_arcseconds
from starfathom.core.catalogue.columns.picking import Picking
from starfathom.core.catalogue.columns.positions import place_recipes
from starfathom.core.catalogue.columns.recipes import Doubt, Recipe, constant, flag, plain_recipe
from starfathom.core.catalogue.columns.systems import about_the_letters
from starfathom.core.catalogue.columns.uncertainties import colour_error, error_recipe, given_error
from starfathom.core.formats import numbers
from starfathom.core.formats.raw import Column, RawTable
from starfathom.core.prior.dust import R_V
from starfathom.core.support.damage import reading
from starfathom.core.support.errors import InputError, unknown
from starfathom.core.values.column_names import (
    ALPHA_INCLUDED,
    LOOSE,
    REMARKS,
    Meaning,
    includes_alpha,
    is_ours,
    is_value,
)
from starfathom.core.values.observables import (
    ASTROMETRY,
    ATMOSPHERE,
    BANDS,
    ERRORLESS,
    LATER_BANDS,
    canonical,
    is_band,
    is_colour,
)
from starfathom.core.values.units import says_nothing, size_in
from starfathom.core.values.vocabulary import key

PLACES = ("l", "b", "ra", "dec")
_DEREDDENED_AV_ERROR = 0.01


def mapped(name: str, table: RawTable, choices: Choices) -> tuple[FirstRows, "ColumnMap"]:
    """The mapping, and the rows that decided it."""
    with reading(name):
        sample = FirstRows(table)
        if not len(sample):
            raise NoRows(f"{name} has no rows.")
        found = ColumnMap(sample, choices)
        return sample, ColumnMap(sample, choices) if sample.extend() else found


class ColumnMap:
    """A column has one role. Of a joined table's pieces, each is judged by itself."""

    def __init__(self, sample: FirstRows, choices: Choices) -> None:
        self.recipes: dict[str, Recipe] = {}
        self.questions: dict[str, str] = {}  # by our name, or "position"; `<name>_err` for errors
        self.answers: dict[str, list[str]] = {}  # to those, the likeliest options, if any are
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._sample, self._choices = sample, choices
        self._chosen = _chosen_columns(sample, choices)
        self._values: dict[str, Column] = {}
        self._identify()
        self._place()
        self.recipes |= {x: plain_recipe(x, sample) for x in REMARKS if x in sample.columns}
        self._choose()
        self._check_magnitudes()
        self._check_parallax()
        for ours, column in self._values.items():
            if ours not in ERRORLESS:
                self._find_error(ours, column)
        for piece in sample.pieces:
            unchosen = {x: y for x, y in self._values.items() if x not in self._chosen}
            own = {ours: x for ours, x in unchosen.items() if x.name in piece.columns}
            self.notes += about_the_letters(own, piece)
        self._check_zero_point()
        self._check_alpha()
        self._derive()
        values = sorted((x for x in self.recipes if x[-4:] != "_err"), key=REMARKS.__contains__)
        order = [x for ours in values for x in (ours, f"{ours}_err")]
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

    def _ask(self, ours: str, doubt: Doubt) -> None:
        self.questions[ours], self.answers[ours] = str(doubt), doubt.answer

    def _identify(self) -> None:
        if "id" in self._choices.columns:
            column = self._chosen.get("id")
        else:
            column = next(filter(None, map(id_column, self._sample.own_pieces)), None)
        if column is None:
            return
        name = column.name

        def make(cells: pa.Table) -> pa.Array:
            texts = numbers.as_text(cells[name].combine_chunks())
            # A program that gave the column our name may look for its ids just as they are.
            return texts if name == "id" and self._sample.in_memory else pc.utf8_trim(texts, " ")

        self.recipes["id"] = Recipe((name,), make)
        texts = numbers.as_text(self._sample.raw(name))
        if numbers.matches(texts, r"^[0-9][.,][0-9]+[eE]\+?1[5-9]$").any():
            self.warnings.append(f"The long ids in {name} were rounded before they were saved.")

    def _place(self) -> None:
        if place := self._choices.position:
            for ours, value in zip(("ra", "dec"), place, strict=True):
                self.recipes[ours] = constant(value, "given for all stars")
            return
        left_out = {ours for ours, theirs in self._choices.columns.items() if theirs is None}
        pieces = [self._sample] if set(self._chosen) & set(PLACES) else self._sample.pieces
        for piece in pieces:
            recipes, notes, doubts = place_recipes(
                piece, self._chosen, self._choices.units, left_out
            )
            if recipes or doubts:
                self.recipes |= recipes
                self.notes += notes
                if not recipes:
                    self._ask("position", doubts[0])
                return

    def _choose(self) -> None:
        sample, taken = self._sample, {*self.sources, *(x.name for x in self._chosen.values())}
        found = {x: [Candidate(y, Meaning(x, 0))] for x, y in self._chosen.items() if is_value(x)}
        picking = Picking(
            sample, (y for x, y in self._chosen.items() if canonical(x) in ATMOSPHERE)
        )
        for candidate in (x for piece in sample.pieces for x in candidates_in(piece, taken)):
            if not self._is_open(ours := candidate.meaning.ours):
                continue
            if candidate.objection:
                picking.passed_over.append(candidate)
            else:
                found.setdefault(ours, []).append(candidate)
        _keep_plainest(found, "teff", "logteff")
        for ours, candidates in found.items():
            try:
                if option := picking.pick(ours, candidates, self._choices.units.get(ours)):
                    self._take(ours, option.column, option.recipe)
            except Doubt as doubt:
                self._ask(ours, doubt)
        for column, said, objection in picking.passed_over:
            self._pass_over(said.ours, column, objection)
        self.notes += picking.notes
        self.warnings += picking.warnings

    def _take(self, ours: str, column: Column, recipe: Recipe) -> None:
        self.recipes[ours], self._values[ours] = recipe, column
        if odd := self._sample.unreadable(column.name):
            self.notes.append(f"In {column.name}, text such as {odd[0]!r:.40} counts as missing.")
        if is_result(self._sample) and re.fullmatch(r"\w+_(mean|p\d\d)", column.name):
            self.warnings.append(
                f"{column.name} is the output of a fit, and not a measurement. To fit it again "
                "counts the prior twice."
            )

    def _pass_over(self, ours: str, column: Column, reason: str) -> None:
        if not is_band(ours) or ours in BANDS or len(column.stem) > 1:
            self.notes.append(f"The column {column.name} is not taken for {ours}: it {reason}.")

    def _check_magnitudes(self) -> None:
        bands = {ours: x for ours, x in self._values.items() if is_band(ours)}
        absolute = [
            band
            for band, column in bands.items()
            if band not in self._chosen and looks_absolute(band, column, self.recipes, self._sample)
        ]
        for band in absolute:
            column = self._values.pop(band)
            del self.recipes[band]
            if len(absolute) < len(bands):
                self._pass_over(band, column, "looks like an absolute magnitude")
                continue
            self.questions[band] = (
                f"{column.name} looks like an absolute magnitude: it would put these stars within "
                f"20 pc. A distance needs an apparent one. If it is one, say "
                f"{flag(band, column.name)}."
            )
        self.recipes |= without_zeros(self.recipes, self._sample)

    def _check_parallax(self) -> None:
        column = self._values.get("parallax")
        if column is None:
            return
        stars = stars_in_arcseconds(column, self.recipes, self._sample.piece(column.piece))
        doubt = (
            f"{column.name} has no unit, and is too small for these stars in mas: it looks like "
            "arcseconds. Say --unit parallax=arcsec, or --unit parallax=mas."
        )
        # Under our own name, a star or two may just be odd, and the fit will flag them.
        if 0 < stars < 3 and column.name == "parallax":
            self.warnings.append(doubt)
        elif stars:
            del self.recipes["parallax"], self._values["parallax"]
            self._ask("parallax", Doubt(doubt, ["--unit", "parallax=arcsec"]))

    def _check_zero_point(self) -> None:
        """Without the columns that it is worked out from, no setup can take it off twice."""
        if "parallax" not in self._values or not set(ASTROMETRY) <= set(self.recipes):
            return
        reason = needs_no_zero_point(column := self._values["parallax"])
        if column.piece != self._values["astrometric_params_solved"].piece:
            reason = reason or "is not from the table that holds Gaia's astrometry"
        if reason:
            for ours in ASTROMETRY:
                del self.recipes[ours]
            self.notes.append(f"Gaia's zero point is not taken off {column.name}: it {reason}.")

    def _check_alpha(self) -> None:
        """Only [Fe/H] lacks the α elements. APOGEE's [M/H] is close to it, whatever its name."""
        column = self._values.get("mh")
        if column is None or "alpha" not in self.recipes or not includes_alpha(column.stem):
            return
        if not any(key(x.stem) in ("apogee", "apogeeid") for x in self._sample.piece(column.piece)):
            self.recipes[ALPHA_INCLUDED] = constant(1, f"since {column.name} is not [Fe/H]")
            self.notes.append(f"{column.name} counts all metals, so alpha does not correct it.")

    def _find_error(self, ours: str, column: Column) -> None:
        name, sample = f"{ours}_err", self._sample.piece(column.piece)
        if name in self._choices.columns and name not in self._chosen:
            return
        unit = self._choices.units.get(name)
        taken = {x for recipe in self.recipes.values() for x in recipe.sources} - {column.name}
        try:
            if name in self._chosen:
                error = self._chosen[name].in_unit(unit)
                self.recipes[name] = given_error(ours, column, error, self._sample)
            elif recipe := error_recipe(ours, column, sample, unit, taken):
                self.recipes[name] = recipe
        except Doubt as doubt:
            # A program that gave both columns our names is taken at its word.
            if sample.in_memory and column.name == ours and name in sample.columns:
                self.recipes[name] = plain_recipe(name, sample)
                if not sample.is_blank(name):
                    self.warnings.append(f"{doubt}. It is used as it stands.")
            else:
                self.questions[name] = str(doubt)

    def _derive(self) -> None:
        recipes = self.recipes
        for colour in [ours for ours in recipes if is_colour(ours)]:
            name, piece = f"{colour}_err", self._sample.piece(self._values[colour].piece)
            wanted = name not in recipes and self._is_open(name)
            if wanted and (error := colour_error(colour, recipes, piece)):
                recipes[name] = error
        reddening = {
            end: recipes.pop(f"ebv{end}") for end in ("", "_err") if f"ebv{end}" in recipes
        }
        self.questions = {re.sub("^ebv", "av", k): v for k, v in self.questions.items()}
        bands = [x for ours, x in self._values.items() if ours in (*BANDS, *LATER_BANDS)]
        if not self._is_open("av") and "ebv" not in self._chosen:
            return
        if bands and all(map(is_dereddened, bands)) and "ebv" not in self._chosen:
            recipes["av"] = constant(0, "the magnitudes are already corrected for dust")
            recipes["av_err"] = constant(_DEREDDENED_AV_ERROR, "assumed")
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
    chosen = {}
    for ours, theirs in choices.columns.items():
        if theirs is not None:
            similar = [column for column in sample if column.stem == theirs]
            if theirs not in sample.columns and len(similar) != 1:
                raise unknown("column", theirs, sample.columns)
            chosen[ours] = sample.columns.get(theirs) or similar[0]
    return chosen


def _keep_plainest(candidates: dict[str, list[Candidate]], *names: str) -> None:
    """Of two spellings of one quantity, a loose match gives way to a plain one."""
    best = {x: min(y.meaning.rank for y in candidates[x]) for x in names if x in candidates}
    for name, rank in best.items():
        if rank == LOOSE and min(best.values()) < LOOSE:
            del candidates[name]


def _times(factor: float, recipe: Recipe) -> Recipe:
    how = ", ".join(filter(None, [recipe.how, f"times {factor:g}"]))
    return replace(recipe, make=lambda cells: factor * recipe.make(cells), how=how)
