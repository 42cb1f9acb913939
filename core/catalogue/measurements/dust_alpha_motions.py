"""Columns that say something of a star other than how its model looks: dust, [α/Fe], motions."""

import numpy as np
import pandas as pd

from starfathom.core.formats.numbers import as_numbers
from starfathom.core.prior.alpha import enrichment, enrichment_slope
from starfathom.core.prior.dust import R_V
from starfathom.core.setup import Setup, errors_of
from starfathom.core.support.arrays import Array
from starfathom.core.support.errors import InputError
from starfathom.core.values.column_names import ALPHA_INCLUDED

# Values outside these are not measurements, and are treated as missing.
POSSIBLE = {"av": (-5, 100), "alpha": (-2, 2), "rv": (-1e4, 1e4)}


def with_av(table: pd.DataFrame) -> pd.DataFrame:
    """A table that has E(B−V) and no A_V gains one."""
    if "av" in table or "ebv" not in table:
        return table
    given = [end for end in ("", "_err") if f"ebv{end}" in table]
    return table.assign(**{f"av{end}": R_V * as_numbers(table[f"ebv{end}"]) for end in given})


def switched_on(table: pd.DataFrame, setup: Setup, columns: list[str]) -> list[str]:
    """The inputs that the setup's switches add to the columns in use."""
    if "alpha" in columns and "mh" not in columns:
        raise InputError("alpha only corrects the metallicity. Use mh as well, or neither.")
    wanted = {
        "av": setup.dust.scale > 0 and setup.dust.own,
        "alpha": setup.alpha.enabled and "mh" in columns and not _is_total(table).all(),
    }
    return [name for name, on in wanted.items() if on and name in table and name not in columns]


def has_errors(table: pd.DataFrame, setup: Setup, name: str) -> bool:
    entry = errors_of(setup, name)
    return f"{name}_err" in table or entry.fallback is not None or entry.law is not None


def possible(name: str, values: Array) -> Array:
    low, high = POSSIBLE.get(name, (-np.inf, np.inf))
    return np.where((values > low) & (values < high), values, np.nan)


def _is_total(table: pd.DataFrame) -> Array:
    """Which stars' metallicities count their α elements already."""
    if ALPHA_INCLUDED not in table:
        return np.zeros(len(table), bool)
    return as_numbers(table[ALPHA_INCLUDED]) == 1


def apply_extras(
    table: pd.DataFrame, values: dict[str, Array], errors: dict[str, Array], notes: list[str]
) -> None:
    """Say what is done with them, and turn [Fe/H] and [α/Fe] into [M/H]."""
    if "av" in values:
        notes.append("A star's own extinction is used where it has one, and not the dust map.")
    if "alpha" in values:
        is_iron = ~_is_total(table)
        alpha, error = (is_iron * np.nan_to_num(x.pop("alpha")) for x in (values, errors))
        values["mh"] = values["mh"] + enrichment(alpha)
        errors["mh"] = np.hypot(errors["mh"], enrichment_slope(alpha) * error)
        if is_iron.any():
            notes.append("mh is read as [Fe/H], and is corrected to [M/H] with alpha.")
