"""The editor of the sample, and of a star of the visitor's own."""

import pandas as pd

from starfathom.core.catalogue.bundled import SAMPLES
from starfathom.core.catalogue.measurements.observations import available_columns
from starfathom.core.values import observables
from starfathom.dashboard.plots.scales import span_of, spoken, typical_error
from starfathom.dashboard.state.state import MOST_STARS, Pick, State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row

_POSITION = {"l": "Galactic longitude", "b": "Galactic latitude"}


def rows(state: State) -> list[Row]:
    scene = state.scene
    titles, name = (
        {key: sample.title for key, sample in SAMPLES.items()},
        state.option("sample", SAMPLES),
    )
    if scene.catalogue and scene.catalogue.bundled not in SAMPLES:
        titles, name = {"": scene.catalogue.title} | titles, ""
    about = SAMPLES[name].about if name else "Not one of the bundled samples."
    controls = [form.choice("Sample", "sample", "", name, titles, help=about)]
    if scene.is_mock:
        how_many, which = (
            f"How many to draw, up to {MOST_STARS:,}",
            "Another seed draws other stars",
        )
        controls += [
            form.number("Stars", "draw", "n", scene.n, (500, 20_000), help=how_many),
            form.number("Seed", "draw", "seed", scene.seed, (0, 200), stride=1, help=which),
        ]
    if state.picks and state.picks[0].values:
        own = [form.text("Type values, or drag the star on the Kiel diagram.", "note")]
        own += [own_value(key, value) for key, value in _editable(state.picks[0]).items()]
        controls.append(form.group("own", "Your own star", own, open=True))
    return controls


def _editable(pick: Pick) -> dict[str, float | None]:
    """The position, then each measurement with its error, even if that is empty."""
    values, blanks = dict(pick.values), pick.blanks or ()
    names = [*_POSITION, *available_columns(pd.DataFrame(columns=list(values)))]
    keys = (f"{name}{end}" for name in names for end in ("", "_err"))
    return {key: values.get(key) for key in keys if key in values or key in blanks}


def own_value(key: str, value: float | None) -> Row:
    name = key.removesuffix("_err")
    if name in _POSITION:
        return form.number(_POSITION[name], "own", key, value, span_of(name), unit="deg")
    label, unit = observables.label(name), observables.unit(name)
    if name == key:
        return form.number(label, "own", key, value, span_of(name), unit=unit)
    size = typical_error(name)
    return form.number(
        f"Error of {spoken(name)}", "own", key, value, (size / 10, 3 * size), unit=unit
    )
