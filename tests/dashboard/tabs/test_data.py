"""The Data tab in Chromium, and the drafts behind it."""

import gzip

import pandas as pd
import pytest
from astropy.table import Table

from starfathom import Setup, fit, read_catalogue
from starfathom.cli import main
from starfathom.core.catalogue.measurements.observations import used_columns
from starfathom.core.support.errors import InputError
from starfathom.dashboard.state.draft import Draft, review
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.tabs.data.review_rows import EDITS
from starfathom.dashboard.widgets import drop_zone

IDS = ["6636090334814214528", "6636090334814214529", "007", "<b>x</b>", "=1+1"]
TEXT = (
    "source_id,RA,Dec,Teff1,Teff2,logg,e_logg,[Fe/H],e_[Fe/H],Vmag,e_Vmag,<i>note</i>\n"
    + "".join(
        f"{name},14 10 00,+10 15 00,4000,5772,{logg},0.05,0,0.05,{magnitude},0.01,x\n"
        for name, logg, magnitude in zip(
            IDS, (4.44, 4.44, "", 4.44, 8), (4.81, 9.81, 7, 8, 9), strict=True
        )
    )
)


def upload(visitor, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    visitor.page.locator("button.drop + input").set_input_files(file)
    visitor.settle()


def shown_ids(visitor):
    return visitor.page.locator('.tabulator-cell[tabulator-field="id"]').all_inner_texts()


def test_a_file_is_uploaded_corrected_fitted_and_downloaded_with_its_ids_intact(visit, tmp_path):
    visitor = visit(opening_state().with_scene(n=200).with_options(tab="data"))
    page = visitor.page
    visitor.until(lambda: shown_ids(visitor))
    before = shown_ids(visitor)
    upload(visitor, "cut.csv.gz", gzip.compress(TEXT.encode())[:-30])
    visitor.until(lambda: "cut.csv.gz is cut off" in visitor.alert)
    assert shown_ids(visitor) == before

    # Longer than one piece of an upload.
    upload(visitor, "mine.csv", (TEXT + ("#" * 999 + "\n") * 2100).encode())
    problems = page.locator(".text.problem")
    visitor.until(lambda: "Teff1, Teff2" in " ".join(problems.all_inner_texts()))
    assert page.get_by_role("button", name="Fit 5 stars").is_disabled()
    visitor.choose("data_column:teff", "Teff2")
    visitor.until(lambda: "teff_err" in " ".join(problems.all_inner_texts()))
    visitor.type("data_error:teff", 50)
    visitor.choose("data_setup", "plain: the paper's method")
    visitor.click("As in the file")
    assert "<i>note</i>" in page.locator(".table.preview th").all_inner_texts()
    visitor.click("Fit 5 stars")
    visitor.until(lambda: shown_ids(visitor) == IDS)
    assert "No model fits" in visitor.row("flags").inner_text()

    (mine := tmp_path / "mine.csv").write_text(TEXT)
    setup = Setup.load("plain").set("errors.teff.fallback", 50)
    wanted = fit(read_catalogue(mine, columns={"teff": "Teff2"}), setup)["distance_mean"]
    text = pd.read_csv(visitor.download("CSV"), dtype={"id": str})
    assert list(text["id"]) == [*IDS[:4], "'=1+1"]
    assert list(text["distance_mean"]) == pytest.approx(list(wanted), rel=1e-6, nan_ok=True)
    for label in ("ECSV", "VOTable", "Parquet", "FITS"):
        visitor.settle()
        result = visitor.download(label)
        assert (list(read_catalogue(result)["id"]), Setup.load(result)) == (IDS, setup)
    assert main(["fit", str(mine), "--setup", str(result), "-o", str(tmp_path / "out.fits")]) == 0
    assert Table.read(tmp_path / "out.fits")["distance_mean"][0] == pytest.approx(wanted[0])

    page.locator('.tabulator-col[tabulator-field="distance_mean"] .tabulator-col-title').click()
    nearest_first = [IDS[k] for k in wanted.dropna().argsort()]
    visitor.until(lambda: [x for x in shown_ids(visitor) if x != IDS[4]] == nearest_first)
    page.locator('.tabulator-col[tabulator-field="flag"] input').press_sequentially("drop")
    visitor.until(lambda: shown_ids(visitor) == ["007"])
    page.locator('.tabulator-cell[tabulator-field="id"]').click()
    visitor.until(lambda: page.get_by_role("button", name="Explore", pressed=True).count())
    assert visitor.title("pdf_distance").startswith("007")


def test_a_long_fit_can_be_cancelled_and_the_earlier_stars_return(visit):
    visitor = visit(opening_state().with_scene(n=200).with_options(tab="data"))
    upload(visitor, "many.csv", b"l,b,V,V_err\n" + b"10,50,9,0.01\n" * 300_000)
    visitor.page.get_by_role("button", name="Fit the stars").click()
    visitor.page.locator('[data-key="busy"]', has_text="%").wait_for()
    visitor.click("Cancel")
    visitor.click("Discard file")
    visitor.until(lambda: "of 200 stars" in visitor.row("fitted").inner_text())


def test_an_upload_past_the_limit_is_refused_before_any_of_it_is_sent():
    problems = []
    zone = drop_zone.DropZone(pytest.fail, problems.append)
    assert not zone._take({"batch": 1, "files": [["huge.fits", 200_000_001]]})
    assert "200 MB" in problems[0]


def test_the_page_refuses_more_than_200_000_pseudostars():
    with pytest.raises(InputError, match="200,000"):
        opening_state().with_scene(n=200_001)


def edited(text, *edits):
    draft = Draft.of({"stars.csv": text.encode()})
    for action, path, value in edits:
        draft = EDITS[f"data_{action}"](draft, path, value)
    return review(draft)


def test_the_page_asks_its_questions_without_command_line_options():
    problems = edited("Teff1,Teff2,V\n5000,5100,9").problems
    assert problems[0] == "Several columns could be teff: Teff1, Teff2."
    assert "--" not in " ".join(problems)


def test_a_position_a_unit_and_a_parallax_in_the_fit_can_be_given_in_place():
    found = edited(
        "plx,e_plx,V,e_V,logg\n0.1,0.001,4.8,0.1,4.4",
        ("position", "", "132.85, −11.8"),
        ("unit", "parallax", "arcsec"),
        ("use", "parallax", True),
        ("use", "logg", False),
    )
    assert (found.problems, found.setup.use) == ((), ("V", "parallax"))
    assert found.head[["dec", "parallax", "parallax_err"]].iloc[0].to_list() == [-11.8, 100, 1]


def test_an_unticked_extinction_is_not_fitted():
    text = "l,b,V,e_V,Av,e_Av\n10,50,9,0.1,0.3,0.1"
    assert "av" in edited(text).used
    found = edited(text, ("use", "av", False))
    assert used_columns(found.head, found.setup) == ["V"]
