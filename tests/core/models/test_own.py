import gzip
import io
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
from isochrone_files import cmd, mist
from model_families import distance_to

from starfathom import Setup, fit, mock
from starfathom.cli import main
from starfathom.core.models import grid as grids
from starfathom.core.models import own
from starfathom.core.models.choice import Models
from starfathom.core.models.grid import load_grid
from starfathom.core.models.own import Upload, own_set
from starfathom.core.models.tabulated import is_interpolated, source_of
from starfathom.core.support.cache import Recent
from starfathom.core.support.errors import InputError
from starfathom.core.survey.cuts import RangeCut

TWIN = {
    "l": 10,
    "b": 50,
    "teff": 5772,
    "teff_err": 50,
    "logg": 4.44,
    "logg_err": 0.05,
    "mh": 0,
    "mh_err": 0.05,
    "V": 4.81,
    "V_err": 0.01,
}
SUN = {"K": 3.27, "K_err": 0.02, "G": 4.67, "G_err": 0.02}


@pytest.fixture(autouse=True)
def empty_memory(monkeypatch):
    """The default grid, which other tests share, is not pushed out by these small ones."""
    monkeypatch.setattr(grids, "_grids", Recent(3))


def saved(tmp_path, text, name="isochrones.dat"):
    (tmp_path / name).write_text(text)
    return str(tmp_path / name)


def using(path, setup="plain"):
    return Setup.load(setup).set("models.files", str(path))


def test_the_cmd_33_set_puts_a_solar_twin_at_ten_parsecs(data, tmp_path, capsys):
    pd.DataFrame([TWIN]).to_csv(tmp_path / "twin.csv", index=False)
    models = str(data / "isochrones" / "parsec_cmd33_ubvrijhk")
    command = ["fit", str(tmp_path / "twin.csv"), "-o", "-", "--setup", "plain", "--models", models]
    assert main(command) == 0
    output, errors = capsys.readouterr()
    assert pd.read_csv(io.StringIO(output))["distance_mean"][0] == pytest.approx(10, rel=0.1)
    assert "49 isochrones" in errors
    assert "coarse for these errors" in errors


@pytest.mark.parametrize(
    "folder",
    [
        "basti_iac_gaia",
        "dartmouth",
        "mist_ubvriplus",
        "padova_cmd25_2mass",
        "parsec_cmd27_ubvrijhk",
        "parsec_cmd37_gaia",
    ],
)
def test_every_makers_set_puts_a_solar_twin_within_20_percent(data, folder):
    result = fit(TWIN | SUN | {"mh_err": 0.2}, using(data / "isochrones" / folder))
    assert result["distance_mean"][0] == pytest.approx(10, rel=0.2)


def test_one_metallicity_and_one_age_are_held_fixed_with_a_warning(tmp_path, caplog):
    setup = using(saved(tmp_path, cmd()))
    for reference in (False, True):
        (star,) = fit(TWIN | {"mh": 0.05}, setup, reference=reference).itertuples()
        assert (star.mh_mean, star.logage_mean) == pytest.approx((0, 9.7), abs=0.002)
        assert star.distance_mean == pytest.approx(10, rel=0.1)
        assert star.flag == ""
    assert "[M/H] is held fixed at 0.00" in caplog.text
    assert "log age is held fixed at 9.70" in caplog.text


def test_isochrones_without_equal_stages_are_never_interpolated(tmp_path):
    path = saved(tmp_path, cmd(ages=[9.0, 9.2]))
    grid = load_grid(Models(files=path))
    for node, one in enumerate(own_set(path).isochrones):
        here = grid.patches["age_node"] == node
        assert distance_to(one.rows, grid["logteff"][here], grid["mbol"][here]).max() < 0.1
    assert len(grid.logage_edges) == 3
    assert not grid.terms("mbol")[1:3].any()


@pytest.mark.parametrize("folder", ["parsec_cmd33_ubvrijhk", "basti_iac_gaia"])
def test_no_star_lies_on_a_tabulated_leap_from_the_giant_tip_to_the_clump(data, folder):
    source = source_of(own_set(str(data / "isochrones" / folder)))
    rows = source.within(np.array([0, 0.01]), np.array([9.5, 9.505])).table[0, 0]
    leaps = np.diff(rows[:, 3]) > 0.25
    assert np.diff(rows[:, 3])[leaps].sum() > 3
    assert np.diff(rows[:, 0])[leaps].max() < 1e-12


def test_mist_files_are_interpolated_and_give_the_bundled_familys_answer(tmp_path):
    for mh in (-0.25, 0, 0.25):
        saved(tmp_path, mist(mh, np.arange(9.3, 10.16, 0.05)), f"{mh}.iso.cmd")
    subgiant = TWIN | {"logg": 3.9, "teff": 5900, "V": 9}
    ours, bundled = fit(subgiant, using(tmp_path)), fit(subgiant, "plain")
    assert is_interpolated(own_set(str(tmp_path)))
    assert not any("coarse" in note for note in ours.attrs["notes"])
    for name in ("distance", "logage", "mass"):
        sd = bundled[f"{name}_sd"][0]
        assert ours[f"{name}_mean"][0] == pytest.approx(bundled[f"{name}_mean"][0], abs=0.1 * sd)


def test_equal_stages_are_not_mixed_across_a_wide_gap_in_age(tmp_path):
    assert not is_interpolated(own_set(saved(tmp_path, mist(0, [8.5, 9.5]))))


def test_dartmouths_standard_ages_are_interpolated(data, tmp_path):
    text = (data / "isochrones" / "dartmouth" / "fehp00afep0.UBVRIJHKsKp").read_text()
    path = saved(tmp_path, text[: text.index("#AGE")] + text[text.index("#AGE= 1.000") :])
    assert is_interpolated(own_set(path))
    assert fit(TWIN, using(path))["distance_mean"][0] == pytest.approx(10, rel=0.1)


def test_the_warning_about_coarse_isochrones_depends_on_the_errors(tmp_path):
    setup = using(saved(tmp_path, cmd([-0.3, 0], [9.65, 9.7])))

    def warned(mh_err):
        return "in [M/H]" in " ".join(fit(TWIN | {"mh_err": mh_err}, setup).attrs["notes"])

    assert warned(0.05)
    assert not warned(0.3)


def test_magnitudes_are_the_files_own_and_only_its_bands_are_fitted(tmp_path):
    setup = using(saved(tmp_path, cmd(names="MH logAge Mini logL logTe logg Kp Jmag")))
    result = fit(TWIN | {"V": 9.5, "Kp": 9.81, "Kp_err": 0.01}, setup)
    assert result["distance_mean"][0] == pytest.approx(100, rel=0.1)
    assert "Ignored, because the models lack them: V." in result.attrs["notes"]
    with pytest.raises(InputError, match=r"lack V\. They have the bands J Kp"):
        fit(TWIN, setup.set("use", ["teff", "V"]))
    with pytest.raises(InputError, match=r"lack D51\. They have the bands U B V"):
        fit(TWIN, Setup.load("plain").set("use", ["D51"]))


def test_pseudodata_from_own_isochrones_are_fitted_without_bias(tmp_path):
    setup = using(saved(tmp_path, cmd([-0.5, -0.2, 0.1], [9, 9.3, 9.6, 9.8, 10])), "rave")
    with pytest.raises(InputError, match="lack I"):
        mock(10, setup)
    cuts = [cut for cut in setup.cuts if getattr(cut, "quantity", "") != "I"]
    limit = RangeCut(name="J", quantity="J", min=8, max=11)
    setup = setup.replace(cuts=(*cuts, limit), errors=[e for e in setup.errors if e.name != "I"])
    stars = mock(600, setup, seed=1)
    result = fit(stars, setup)
    residual = (result["distance_mean"] - stars["true_distance"]) / result["distance_sd"]
    assert abs(residual.mean()) < 0.15
    assert residual.std() == pytest.approx(1, abs=0.2)


def test_an_edited_file_is_read_again(tmp_path):
    models = Models(files=saved(tmp_path, cmd(ages=[9])))
    before = load_grid(models)["logage"][0]
    saved(tmp_path, cmd(ages=[9.5]))
    assert (before, load_grid(models)["logage"][0]) == pytest.approx((9, 9.5))


@pytest.mark.parametrize("kind", ["zip", "gztar", "gz"])
def test_an_archive_is_read_as_its_files_are(tmp_path, kind):
    (folder := tmp_path / "set").mkdir()
    saved(folder, cmd(ages=[9, 9.5]))
    (tmp_path / "set.gz").write_bytes(gzip.compress(cmd(ages=[9, 9.5]).encode()))
    archive = f"{folder}.gz" if kind == "gz" else shutil.make_archive(folder, kind, tmp_path, "set")
    assert own_set(archive).content == own_set(str(folder)).content
    with pytest.raises(InputError, match="damaged or cut off"), open(archive, "rb") as file:  # noqa: PTH123
        Upload.of([("set", file.read()[:-40])])


def test_an_upload_that_unpacks_to_too_much_is_refused(monkeypatch):
    monkeypatch.setattr(own, "LARGEST_UNPACKED_ISOCHRONES", 1_000_000)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("blank.dat", " " * 5_000_000)
    for content in (packed.getvalue(), gzip.compress(b" " * 5_000_000)):
        with pytest.raises(InputError, match="larger than 1 MB"):
            Upload.of([("big", content)])


def test_other_files_in_a_folder_are_named_and_left_out(tmp_path):
    saved(tmp_path, cmd())
    saved(tmp_path, "Downloaded in May.", "ReadMe")
    (tmp_path / ".DS_Store").write_bytes(bytes(100))
    assert own_set(str(tmp_path)).warnings[-1].endswith("left out: ReadMe.")


def test_the_same_stars_in_two_photometric_systems_have_the_bands_of_both(tmp_path):
    for band in ("Vmag", "Kmag"):
        saved(tmp_path, cmd(names=f"MH logAge Mini logL logTe logg {band}"), band)
    assert set(own_set(str(tmp_path)).bands) == {"V", "K"}


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (lambda: mist(0.25, [9]), "different families"),
        (lambda: cmd(ages=[9.6]).replace(" 9.6 ", " 9.7 "), "two different isochrones"),
        (lambda: cmd(ages=[9], names="MH logAge Mini logL logTe logg Kp"), "No band is in all"),
    ],
)
def test_files_that_do_not_make_one_set_are_refused(tmp_path, second, message):
    saved(tmp_path, cmd())
    saved(tmp_path, second(), "second.dat")
    with pytest.raises(InputError, match=message):
        own_set(str(tmp_path))


def test_a_folder_with_no_isochrones_is_refused_with_the_formats(tmp_path):
    with pytest.raises(InputError, match=r"no isochrones.*Dartmouth"):
        own_set(str(tmp_path))
    with pytest.raises(InputError, match="No such file"):
        own_set(str(tmp_path / "gone"))


def test_a_name_is_a_family_before_it_is_a_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, cmd(), "parsec")
    assert Models().chosen("./parsec").files == str(tmp_path.resolve() / "parsec")
    assert Models().chosen("./parsec").chosen("parsec") == Models(family="parsec")
    with pytest.raises(InputError, match=r"Did you mean 'basti'.*Nor is there such a file"):
        Models().chosen("bast")
