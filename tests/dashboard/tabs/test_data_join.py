"""A second table on the Data tab, and what the stars say of a mapping there."""

import pandas as pd
import pytest
from six_stars import SIX, SPECTRA, G

from starfathom import fit
from starfathom.core.support.errors import InputError
from starfathom.dashboard.state.draft import Draft, review
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.tabs.data.review_rows import EDITS

FIRST = {"spectra.csv": SPECTRA.to_csv(index=False).encode()}
LIGHT = SIX[["Name", "Jmag", "e_Jmag", "Kmag", "e_Kmag"]].assign(Hmag=G, e_Hmag=0.02)
SECOND = {"light.csv": LIGHT.rename(columns={"Name": "label"})[:0:-1].to_csv(index=False).encode()}
DROP = """(zone, [name, text]) => {
    const dataTransfer = new DataTransfer()
    dataTransfer.items.add(new File([text], name))
    zone.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, composed: true }))
}"""


def drop(visitor, zone, files):
    ((name, content),) = files.items()
    visitor.page.locator(zone).evaluate(DROP, [name, content.decode()])


def test_a_second_drop_is_joined_checked_by_the_stars_and_fitted(visit):
    visitor = visit(opening_state().with_scene(n=200).with_options(tab="data"))

    def problems():
        return " ".join(visitor.page.locator(".text.problem").all_inner_texts())

    drop(visitor, "button.drop", FIRST)
    visitor.until(lambda: "needs an apparent magnitude" in problems())
    drop(visitor, "button.second-drop", SECOND)
    visitor.until(lambda: "contradict Hmag" in problems())
    assert "5 of 6 stars have a match" in visitor.row("joined").inner_text()
    visitor.choose("data_column:H", "–")
    visitor.until(lambda: not problems())
    visitor.click("Fit 6 stars")
    visitor.until(lambda: "no_match" in visitor.row("flags").inner_text())
    found = pd.read_csv(visitor.download("CSV"))["distance_mean"]
    assert list(found[1:]) == pytest.approx(list(fit(SIX)["distance_mean"][1:]))


def test_a_join_that_fails_loses_neither_file_and_can_be_mended_repeated_or_removed():
    unnamed = LIGHT.drop(columns="Name").assign(slot=SIX["Teff"])
    pair = Draft.of(FIRST).joining({"light.csv": unnamed.to_csv(index=False).encode()})
    assert "share no id" in review(pair).problems[0]
    mended = EDITS["data_join_on"](pair, "", "Teff=slot")
    assert review(mended).problems == ()
    assert mended.run() == {"catalogue": "spectra.csv", "join": "light.csv", "join_on": "Teff=slot"}
    assert review(pair.as_in(mended.run())).key == review(mended).key
    alone = EDITS["data_unjoin"](EDITS["data_column"](mended, "V", "column:Hmag"), "", None)
    assert (list(alone.files), alone.run()) == (["spectra.csv"], {"catalogue": "spectra.csv"})


def test_a_link_cannot_join_a_file_on_the_server(tmp_path):
    (path := tmp_path / "light.csv").write_bytes(SECOND["light.csv"])
    assert Draft.of(FIRST).as_in({"join": str(path)}).choices.join is None


def test_a_second_file_that_is_no_table_is_refused():
    with pytest.raises(InputError, match="not a table"):
        Draft.of(FIRST).joining({"letter.txt": b"Dear Ann,\nhere they are.\n"})
