"""Whether a file's parallax is the one that Gaia DR3's zero point belongs to."""

import re

from starfathom.core.formats.raw import Column

_CORRECTED = re.compile(r"(?i)corr?(ected|ection)?(?![a-z])|zpt?(?![a-z])|zero.?point|debias|L21")
_UNCORRECTED = re.compile(r"(?i)uncorrected|not (been )?corrected|(no|without) zero.?point|\braw\b")
_ANOTHERS = re.compile(r"(?i)(?<![a-z])hip|tgas|dr[12](?!\d)")


def needs_no_zero_point(parallax: Column) -> str:
    """Why not, as a clause about the column. Empty if it may be Gaia DR3's own."""
    said = f"{parallax.name} {parallax.description}"
    if _CORRECTED.search(said) and not _UNCORRECTED.search(said):
        return "is corrected already"
    if _ANOTHERS.search(said) and not re.search(r"(?i)dr3", said):
        return "is not Gaia DR3's"
    return ""
