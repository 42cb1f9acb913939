"""A small survey on disk, and the results of fitting it in one piece."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from starfathom import Setup, fit_files, mock
from starfathom.core.scale import streaming


@pytest.fixture(scope="package")
def stars():
    """RAVE-like stars, with awkward ones among them, and no log g in the last hundred."""
    stars = mock(600, "rave", seed=8)
    stars.loc[500:, "logg"] = np.nan
    stars.loc[3, ["logteff", "logg"]] = 4.3, 8
    stars.loc[100:199:7, "J"] = np.nan
    stars.loc[599, "logteff"] = 5772
    stars.loc[7, "id"] = "007"
    return stars.assign(field=np.arange(600) % 5)


@pytest.fixture(scope="package")
def catalogue(stars, tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "stars.parquet"
    stars.to_parquet(path)
    return path


@pytest.fixture(scope="package")
def unbroken(catalogue):
    fit_files(catalogue, catalogue.with_name("unbroken.parquet"), "rave")
    return pd.read_parquet(catalogue.with_name("unbroken.parquet"))


@pytest.fixture
def folder(stars, tmp_path):
    """The same stars in six files, one of them in a subfolder, with what else Spark leaves."""
    (tmp_path / "stars" / "south").mkdir(parents=True)
    for k, name in enumerate(["a", "b", "c", "d", "e", "south/f"]):
        stars[100 * k : 100 * k + 100].to_parquet(tmp_path / "stars" / f"{name}.parquet")
    stars[:0].to_parquet(tmp_path / "stars" / "0.parquet")
    (tmp_path / "stars" / "_SUCCESS").touch()
    return tmp_path / "stars"


@pytest.fixture
def small_chunks(unbroken, monkeypatch):
    monkeypatch.setattr(streaming, "CHUNK", 100)


@pytest.fixture
def fitted(monkeypatch):
    """The number of stars in each call of the integrator."""
    sizes, fit = [], streaming.fit

    def counted(stars, *arguments, **options):
        sizes.append(len(stars))
        return fit(stars, *arguments, **options)

    monkeypatch.setattr(streaming, "fit", counted)
    return sizes


@pytest.fixture(scope="package")
def calibrated():
    setup = Setup.load("rave")
    for path, value in {
        "errors.logg.zero_point": 0.1,
        "errors.mh.scale": 1.3,
        "calibration.teff.per_mh": 60,
        "calibration.logg.per_teff": -0.1,
        "calibration.logg.giant_offset": 0.15,
        "calibration.logg.giant_scale_factor": 0.8,
        "calibration.taught.teff_max": 7000,
    }.items():
        setup = setup.set(path, value)
    return setup


@pytest.fixture(scope="package")
def halves(stars, tmp_path_factory):
    """The spectra, whole and in six files; and shuffled photometry, with none for the fifth."""
    place = tmp_path_factory.mktemp("halves")
    bands = [name for name in stars if name[0] in "JK"]
    spectra = stars.drop(columns=bands)
    spectra.to_parquet(place / "spectra.parquet")
    (place / "parts").mkdir()
    for k in range(6):
        spectra[100 * k : 100 * k + 100].to_parquet(place / "parts" / f"{k}.parquet")
    photometry = stars[["id", *bands]].drop(index=range(400, 500)).sample(frac=1, random_state=1)
    photometry.to_parquet(place / "photometry.parquet", index=False)
    join = {"join": place / "photometry.parquet", "join_on": "id"}
    return SimpleNamespace(spectra=place / "spectra.parquet", folder=place / "parts", join=join)


@pytest.fixture(scope="package")
def joined(halves, calibrated):
    """Their unbroken run."""
    output = halves.spectra.with_name("joined.parquet")
    fit_files(halves.spectra, output, calibrated, **halves.join)
    return pd.read_parquet(output)
