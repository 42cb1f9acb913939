"""The controls and the report of the Calibrate view."""

from starfathom.core.setup import errors_of
from starfathom.core.support.markup import with_error
from starfathom.core.tuning.calibration.calibrator import CalibrationResult
from starfathom.core.tuning.calibration.report import figure_rows, verdict
from starfathom.dashboard.editors.fields import field
from starfathom.dashboard.plots.scales import written
from starfathom.dashboard.state import actions
from starfathom.dashboard.state.labels import in_labels, label_of
from starfathom.dashboard.state.state import State
from starfathom.dashboard.views.trend import UNITS, quantities
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row

SPECTRUM = {"logg": "log g", "teff": "Teff", "mh": "[M/H]"}
CORRECTED = SPECTRUM | {"bands": "Dwarfs' bands"}
NO_PARALLAXES = "These pseudostars have no parallaxes. Under Errors, measure also the parallax."
_ADVICE = (
    "Flatten the running median with the sliders, or let the machine learn the survey's faults "
    "from its parallaxes. It keeps only the terms that cross-validation bears out."
)


def calibration_controls(state: State) -> list[Row]:
    return [
        form.display(state, "trend", quantities(state), "Against"),
        form.display(state, "trend_unit", UNITS),
        form.display(state, "correct", CORRECTED, "Correct"),
    ]


def groups(state: State) -> dict[str, str]:
    """The columns that could name clusters."""
    found = {"": "single stars"}
    if state.scene.catalogue:
        labels = state.scene.catalogue.table.head(2000).select_dtypes(exclude="floating")
        counts = labels.iloc[:, :100].nunique()
        found |= {str(x): str(x)[:24] for x, n in counts.items() if 2 <= n <= len(labels) / 2}
    return found


def slider_rows(state: State) -> list[Row]:
    """They change the assumed setup alone, so that pseudostars hold still."""
    setup, name = state.scene.assumed, state.option("correct", CORRECTED)
    paths = [
        f"calibration.dwarf_bands.{x.name}" for x in setup.calibration.dwarf_bands.parameters()
    ]
    if name in SPECTRUM:
        entry = f"errors.{errors_of(setup, name).name}"
        slopes = ("per_teff", "per_logg", "per_mh", "giant_offset")
        paths = [f"{entry}.zero_point", *(f"calibration.{name}.{slope}" for slope in slopes)]
        paths += [f"{entry}.scale", f"{entry}.floor"]
    paths.append("binaries.fraction")
    own = {"action": actions.SET_IN["assumed"]}
    return [
        form.text(f"By eye: {CORRECTED[name]}", "heading"),
        *(field(setup, state.preset, x) | own | {"key": f"calibrate:{x}"} for x in paths),
    ]


def machine_rows(
    state: State, outcome: CalibrationResult | str | None = None, status: str = ""
) -> list[Row]:
    """`status` is that of a run in progress."""
    buttons = [form.button("Run", "calibrate", disabled=bool(status), look="primary")]
    if status:
        buttons.append(form.button("Cancel", "calibrate_cancel"))
    elif isinstance(outcome, CalibrationResult) and len(outcome.table):
        buttons.append(form.button("Apply", "calibrate_apply", look="primary"))
        buttons.append(form.button("Save setup", "calibrate_save"))
    if len(columns := groups(state)) > 1:
        buttons.append(form.display(state, "calibrate_group", columns, "Hold back"))
    rows = [form.strip(*buttons)]
    if status:
        return [*rows, form.text(f"{status}…", key="status")]
    if outcome is None:
        return [*rows, form.text(_ADVICE, key="status")]
    if isinstance(outcome, str):
        return [*rows, form.text(in_labels(outcome, state.scene.assumed), "problem", key="status")]
    return [*rows, *_result_rows(outcome)]


def _result_rows(found: CalibrationResult) -> list[Row]:
    figures = figure_rows(found.residuals).drop(columns=["Count", "Beyond 6σ"])
    held = [list(figures), *([x.replace("-", "−") for x in line] for line in figures.to_numpy())]
    rows = [
        form.text(verdict(found.table, found.stars), key="status"),
        form.table(held, "labelled") | {"key": "held_back"},
    ]
    if len(found.table):
        lines = [
            [label_of(found.setup, path), written(start), with_error(value, sd)]
            for path, start, value, sd, _ in found.table.itertuples(index=False)
        ]
        table = form.table([["Parameter", "Start", "Learned"], *lines], "labelled")
        rows.append(table | {"key": "learned"})
    rows += [form.text(in_labels(doubt, found.setup), "problem") for doubt in found.warnings]
    return [*rows, *(form.text(in_labels(note, found.setup), "note") for note in found.notes)]
