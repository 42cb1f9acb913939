"""A small survey on disk, and the results of fitting it in one piece."""

import numpy as np
import pandas as pd
import pytest

from starfathom import fit_files, mock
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
