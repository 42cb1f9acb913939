"""Columns that say of another's values which are only limits, and not measurements."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

from starfathom.core.catalogue.columns.first_rows import FirstRows
from starfathom.core.formats import numbers
from starfathom.core.formats.raw import Column
from starfathom.core.support.arrays import Array
from starfathom.core.values.observables import band_terms, is_band

_SIGN = "[<>≤≥]"
# 2MASS and WISE grade their bands in one word, with a letter for each. U is an upper limit, and X
# no measurement at all. 2MASS's read flag has a digit for each, and 0 or 6 for an upper limit.
_GRADED = (("J", "H", "K"), ("W1", "W2", "W3", "W4"))
_GRADES = ("(?i)qual|q_?fl|qph", "[A-FUXZ]", "[UX]")
_READS = ("(?i)(^|_)r(d_)?flg", "[0-9]", "[06]")


class Limits(NamedTuple):
    name: str  # of the column that marks them
    pattern: str

    def rows(self, cells: pa.Table) -> Array:
        return numbers.matches(numbers.as_text(cells[self.name].combine_chunks()), self.pattern)


def limits_of(ours: str, column: Column, sample: FirstRows) -> list[Limits]:
    return [*_own_marks(ours, column, sample), *_grades(ours, sample)]


def _own_marks(ours: str, column: Column, sample: FirstRows) -> Iterator[Limits]:
    stem = re.escape(column.stem)
    limit = re.compile(rf"l_{stem}|(?i:lim(it)?_){stem}|{stem}(?i:_?(up(per)?_?)?lim(it)?)")
    remark = re.compile(rf"[fnq]_{stem}|{stem}(?i:_?(flag|qual))")
    for other in sample:
        if column.stem not in other.stem:
            continue
        if limit.fullmatch(other.stem):
            yield Limits(other.name, f"{_SIGN}|(?i)^(-?1|true)$")
        elif remark.fullmatch(other.stem) and numbers.is_text(sample.cells[other.name]):
            is_grade = is_band(ours) and re.match("q_|.*qual$", other.stem.lower())
            yield Limits(other.name, f"{_SIGN}|^[UX]$" if is_grade else _SIGN)


def _grades(ours: str, sample: FirstRows) -> Iterator[Limits]:
    for bands in _GRADED:
        places = [bands.index(band) for band in band_terms(ours) if band in bands]
        for other in sample if places else ():
            for name, letter, limit in (_GRADES, _READS):
                if not re.search(name, other.stem):
                    continue
                cells = numbers.as_text(sample.raw(other.name))
                whole = numbers.matches(cells, rf"^\s*{letter}{{{len(bands)}}}\s*$")
                if whole.any() and 2 * whole.sum() >= (~numbers.says_no_value(cells)).sum():
                    for place in places:
                        rest = len(bands) - 1 - place
                        yield Limits(other.name, rf"^\s*\w{{{place}}}{limit}\w{{{rest}}}\s*$")
