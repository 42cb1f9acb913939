"""Of the columns that could be one of ours, the one that is."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from starfathom.core.catalogue.columns.candidates import DECLARED, Candidate
from starfathom.core.catalogue.columns.first_rows import FirstRows
from starfathom.core.catalogue.columns.recipes import Doubt, Recipe, flag, value_recipe
from starfathom.core.formats.raw import MATCHED, Column
from starfathom.core.values.column_names import LOOSE, qualifier
from starfathom.core.values.observables import ATMOSPHERE, ERRORLESS, canonical
from starfathom.core.values.vocabulary import key


class Option(NamedTuple):
    column: Column
    rank: int
    is_blank: bool
    recipe: Recipe


class Picking:
    """`leaders` are the columns of a spectrum's parameters that the user chose."""

    def __init__(self, sample: FirstRows, leaders: Iterable[Column]) -> None:
        self.passed_over: list[Candidate] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._sample, self._leaders = sample, list(leaders)

    def pick(self, ours: str, candidates: Sequence[Candidate], unit: str | None) -> Option | None:
        """Raises Doubt, with a whole question, where only the user can tell."""
        options = self._options(ours, candidates, unit)
        options = [x for x in options if not x.is_blank] or [x for x in options if x.rank < LOOSE]
        is_spectral = canonical(ours) in ATMOSPHERE
        if is_spectral or ours == "alpha":
            options = self._following(options)
        if not options:
            return None

        def plainness(option: Option) -> tuple[int, int, bool]:
            return option.column.piece, option.rank, option.column.name != ours

        best = min(options, key=plainness)
        rivals = [x for x in options if plainness(x) == plainness(best)]
        for piece in sorted({x.column.piece for x in options} - {best.column.piece}):
            other = min((x for x in options if x.column.piece == piece), key=plainness)
            # The table that a user names first is the one that they mean, unless its name is vague.
            is_second = other.column.piece >= MATCHED > best.column.piece
            if is_spectral and (not is_second or other.rank < LOOSE == best.rank):
                rivals.append(other)
            elif is_spectral:
                self.notes.append(
                    f"Both tables have {ours}, and the first's is taken. For the other's, say "
                    f"{flag(ours, other.column.name)}."
                )
        cells = self._sample.cells
        values = best.recipe.make(cells)
        if all(np.array_equal(x.recipe.make(cells), values, equal_nan=True) for x in rivals[1:]):
            return best
        question = (
            f"Several columns could be {ours}: {', '.join(x.column.name for x in rivals)}. Choose "
            f"one, as in {flag(ours, best.column.name)}, or leave it out with {flag(ours, 'none')}."
        )
        if best.rank == DECLARED:  # no name promised it, so the fit can go on without
            self.warnings.append(f"{ours} is not read. {question}")
            return None
        raise Doubt(question, ["--column", f"{ours}={best.column.name}"])

    def _options(
        self, ours: str, candidates: Sequence[Candidate], unit: str | None
    ) -> list[Option]:
        options: list[Option] = []
        for column, found, _ in sorted(
            candidates, key=lambda x: (x.column.piece, x.meaning.rank, x.column.stem != ours)
        ):
            sample, column = self._sample.piece(column.piece), column.in_unit(unit)
            try:
                recipe = value_recipe(ours, column, sample)
            except Doubt as doubt:
                # A name that is certain, on values that are not, is the user's to settle.
                vague = (
                    found.bare or found.rank >= DECLARED or key(column.stem) in ("alpha", "temp")
                )
                if not (vague or options or ours in ERRORLESS):
                    leave = f"To leave it out, say {flag(ours, 'none')}."
                    raise Doubt(f"{column.name} {doubt}. {leave}", doubt.answer) from None
                self.passed_over.append(Candidate(column, found, str(doubt).partition(";")[0]))
            else:
                options.append(Option(column, found.rank, sample.is_blank(column.name), recipe))
        return options

    def _following(self, options: list[Option]) -> list[Option]:
        """A spectrum's parameters are found together: logg_spec goes with Teff_spec."""
        pieces = {column.piece for column in self._leaders}
        options = [x for x in options if x.column.piece in pieces] or options
        if any(option.rank < LOOSE for option in options):
            return options
        sets = {qualifier(column.stem) for column in self._leaders}
        return [x for x in options if qualifier(x.column.stem) in sets] or options
