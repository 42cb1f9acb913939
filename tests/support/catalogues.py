"""Three stars, saved in every format that is read."""

import io

import numpy as np
import pandas as pd
from astropy.table import Table

CLEAN = """\
id,ra,dec,teff,teff_err,logg,logg_err,mh,mh_err,K,K_err
6636090334814214528,185.179,-0.209,5772.5,50,4.44,0.05,-0.125,0.05,3.281,0.021
007,290.887,36.872,4739.4,86,2.307,0.014,,0.06,7.497,0.017
HD 12 é,30.5,-69.676,6203,81,4.1,0.1,0.07,0.1,11.2,0.03
"""
STARS = pd.read_csv(io.StringIO(CLEAN), dtype={"id": str})
STARS = STARS.astype(dict.fromkeys(STARS.columns[1:], float))
ASCII_STARS = STARS.assign(id=STARS["id"].str.replace(" é", ""))


def saved(format, folder):
    """The bytes that astropy or pandas write for ASCII_STARS."""
    path = folder / f"saved.{format}"
    if format == "xlsx":
        ASCII_STARS.to_excel(path, index=False)
    elif format == "pandas.parquet":
        ASCII_STARS.to_parquet(path)
    else:
        table = Table.from_pandas(ASCII_STARS, units={"teff": "K", "K": "mag", "ra": "deg"})
        table["id"] = np.array(ASCII_STARS["id"], str)
        if format == "ascii.mrt":
            table.rename_columns(["ra", "dec"], ["RAdeg", "DEdeg"])
        options = {"tabledata_format": "binary2"} if format == "votable.binary" else {}
        table.write(path, format=format.removesuffix(".binary"), overwrite=True, **options)
    return path.read_bytes()


FORMATS = (
    *("ascii.csv", "ascii.tab", "ascii.basic", "ascii.commented_header", "ascii.fixed_width"),
    *("ascii.fixed_width_two_line", "ascii.ecsv", "ascii.ipac", "ascii.mrt"),
    *("votable", "votable.binary", "fits", "parquet", "pandas.parquet", "xlsx"),
)
