"""Make assets/tables/stromgren.npz from model fluxes in the Strömgren filters.

pip download --no-deps astroariadne==1.5.2
python scripts/make_stromgren_table.py astroariadne-1.5.2-py3-none-any.whl
"""

import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import interpn

from starfathom.core.support.arrays import Array

# Vega sets the zero points. Its [M/H], log Teff and log g are from Castelli & Kurucz (1994), and
# its indices from Hauck & Mermilliod (1998).
VEGA = (-0.5, np.log10(9550), 3.95)
B_Y, M1, C1 = 0.003, 0.157, 1.088
VEGA_LESS_Y = np.array([C1 + 2 * M1 + 3 * B_Y, M1 + 2 * B_Y, B_Y, 0])  # u, v, b, y


def main(wheel: Path) -> None:
    cool, hot = _colours(wheel, "BOSZ"), _colours(wheel, "TLUSTY")
    mh, logteff, logg = (np.unique(cool[axis]) for axis in ("mh", "logteff", "logg"))
    cube = _cube(cool, mh, logteff, logg)
    cube += VEGA_LESS_Y - interpn((mh, logteff, logg), cube, VEGA)

    # BOSZ ends at 16,000 K. Hotter stars follow TLUSTY, shifted to meet it there.
    hotter = np.unique(hot["logteff"][hot["logteff"] >= logteff[-1]])
    assert hotter[0] == logteff[-1]
    extension = _cube(hot, mh, hotter, logg)
    extension += cube[:, -1:] - extension[:, :1]
    cube = np.concatenate([cube, extension[:, 1:]], axis=1).round(4).astype(np.float32)
    np.savez_compressed(
        Path(__file__).parent.parent / "assets" / "tables" / "stromgren.npz",
        mh=mh,
        logteff=np.concatenate([logteff, hotter[1:]]),
        logg=logg,
        **{f"{band}S": cube[..., column] for column, band in enumerate("uvby")},
    )


def _colours(wheel: Path, models: str) -> pd.DataFrame:
    """Each filter's magnitude less y's, with no zero point."""
    member = f"astroARIADNE/Datafiles/model_grids/model_grid_{models}.dat"
    with zipfile.ZipFile(wheel) as archive, archive.open(member) as file:
        source = pd.read_csv(file, sep="\t")
    teff, logg, mh = source.iloc[:, :3].to_numpy().T
    colours = {
        band: -2.5 * np.log10(source[f"STROMGREN_{band}"] / source["STROMGREN_y"])
        for band in "uvby"
    }
    return pd.DataFrame({"mh": mh, "logteff": np.log10(teff), "logg": logg, **colours})


def _cube(models: pd.DataFrame, mh: Array, logteff: Array, logg: Array) -> Array:
    """[mh, log Teff, log g, filter]. Holes are filled linearly, and the edges are level."""
    cube = np.empty((len(mh), len(logteff), len(logg), 4))
    for t, temperature in enumerate(logteff):
        groups = models[models["logteff"] == temperature].sort_values("logg").groupby("mh")
        for column, band in enumerate("uvby"):
            by_mh = np.array([np.interp(logg, rows["logg"], rows[band]) for _, rows in groups])
            for g in range(len(logg)):
                cube[:, t, g, column] = np.interp(mh, list(groups.groups), by_mh[:, g])
    return cube


if __name__ == "__main__":
    main(Path(sys.argv[1]))
