"""A user's isochrones with a band that has no name of ours."""

import numpy as np
import pandas as pd
import pytest
from isochrone_files import cmd

from starfathom import Setup, fit, mock
from starfathom.cli import main
from starfathom.core.models import extinction
from starfathom.core.models.own import Upload, bands_of
from starfathom.core.support.errors import InputError

# Its light is V's, so the right answers are known.
TEXT = cmd((-0.1, 0, 0.1), (9.6, 9.7)).replace("Vmag", "F606Wmag")
BAND = {"name": "own_F606W", "extinction": 0.5}
SUN = {"l": 10, "b": 50, "teff": 5772, "teff_err": 50, "logg": 4.44, "logg_err": 0.05}


@pytest.fixture
def setup(tmp_path):
    (path := tmp_path / "hst.dat").write_text(TEXT)
    return Setup.load("plain").set("models.files", str(path)).set("models.bands", [BAND])


@pytest.mark.parametrize("reference", [False, True])
def test_dust_dims_the_band_as_its_setup_says(setup, reference):
    stars = pd.DataFrame(SUN | {"own_F606W": [4.81, 5.81], "own_F606W_err": 0.02})
    stars = stars.assign(av=[0.0, 2.0], av_err=0.01)
    near, dimmed = fit(stars, setup.set("dust.scale", 1), reference=reference)["distance_mean"]
    assert near == pytest.approx(10, rel=0.06)
    assert dimmed == pytest.approx(near, rel=0.01)


def test_pseudodata_are_dimmed_by_the_same_ratio(setup):
    setup = setup.set("errors.own_F606W.fallback", 1e-4).set("dust.scale", 1)
    thin, thick = (mock(20, setup.set("models.bands.own_F606W.extinction", x)) for x in (0, 2))
    assert thin["true_av"].max() > 0.01
    np.testing.assert_allclose(
        thick["own_F606W"] - thin["own_F606W"], 2 * thin["true_av"], atol=1e-4
    )


def test_the_band_is_described_and_mapped_from_the_shell_and_the_result_repeats(setup, tmp_path):
    stars, first, again = (tmp_path / f"{name}.csv" for name in ("stars", "first", "again"))
    pd.DataFrame([SUN | {"F606W": 4.81, "e_F606W": 0.02}]).to_csv(stars, index=False)
    words = ["--models", setup.models.files, "--column", "own_F606W=F606W"]
    words += ["--set", 'models.bands=[{name="own_F606W", extinction=0.92}]']
    assert main(["fit", str(stars), "-o", str(first), *words]) == 0
    assert main(["fit", str(stars), "-o", str(again), "--setup", str(first)]) == 0
    assert pd.read_csv(first)["distance_mean"][0] == pytest.approx(10, rel=0.08)
    assert first.read_text() == again.read_text()


def test_an_upload_is_read_again_for_a_band_that_is_described_later(setup):
    models = setup.models.replace(files=Upload.of([("hst.dat", TEXT.encode())]))
    assert bands_of(models.replace(bands=())) == ("J", "K")
    assert bands_of(models) == ("J", "K", "own_F606W")


@pytest.mark.parametrize(
    ("band", "said"),
    [
        ({"name": "own_F606W"}, "needs its A/A_V"),
        ({"name": "F606W", "extinction": 1}, "as in own_F606W"),
        ({"name": "own_F814W", "extinction": 1}, "has a column 'F814W'"),
    ],
)
def test_a_band_that_is_badly_described_is_refused_with_the_cause(setup, band, said):
    with pytest.raises(InputError, match=said):
        bands_of(setup.set("models.bands", [band]).models)


def test_a_users_sloan_band_keeps_the_constant_ratio_that_stored_runs_used(setup):
    assert extinction.ratio("g", np.array(3.6), np.array(2.0), setup.models.extinctions) == 1.19
