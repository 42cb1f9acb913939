"""Six invented dwarfs and giants, under a survey's names, from which awkward files are made."""

import numpy as np
import pandas as pd

SIX = pd.DataFrame(
    {
        "Name": [f"s{k}" for k in range(6)],
        "RA": [51.25, 210.5, 171.75, 243.125, 232.5, 7.375],
        "Dec": [-38.5, 35.25, 8.125, 47.75, 31.5, -6.25],
        "Teff": [5600.0, 5900, 4800, 4900, 4700, 5050],
        "e_Teff": 80.0,
        "logg": [4.5, 4.35, 2.45, 2.4, 2.0, 3.0],
        "e_logg": 0.1,
        "[Fe/H]": [0.0, -0.2, -0.1, -0.7, -0.8, -0.4],
        "e_[Fe/H]": 0.06,
        "Jmag": [9.9, 10.85, 8.41, 11.09, 10.77, 11.27],
        "e_Jmag": 0.025,
        "Kmag": [9.5, 10.5, 7.8, 10.5, 10.1, 10.7],
        "e_Kmag": 0.02,
    }
)
SPECTRA = SIX.iloc[:, :9]
OURS = SIX.set_axis(
    [
        "id",
        "ra",
        "dec",
        "teff",
        "teff_err",
        "logg",
        "logg_err",
        "mh",
        "mh_err",
        "J",
        "J_err",
        "K",
        "K_err",
    ],
    axis=1,
)
GAIA_IDS = 4_850_000_000_000_000_001 + np.arange(6)
G = SIX["Kmag"] + np.array([1.45, 1.25, 2.05, 2.0, 2.2, 1.9])
