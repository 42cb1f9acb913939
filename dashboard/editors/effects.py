"""The editors of what the paper leaves out: dust, binaries, α, and the shape of the errors."""

from starfathom.core.setup import Setup
from starfathom.dashboard.editors import curves
from starfathom.dashboard.editors.fields import field, fields
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row

MOTIONS_NOTE = "Velocities count once a proper motion or a radial velocity is used, under Errors."


def prior_rows(setup: Setup, preset: Setup) -> list[Row]:
    sun = [
        *fields(setup, preset, "sun"),
        form.text(f"The Sun's velocity. {MOTIONS_NOTE}", "note"),
        *fields(setup, preset, "sun_velocity"),
    ]
    dust = fields(setup, preset, "dust", skip=("map", "map_width"))  # a visitor names no file
    if setup.dust.scale:
        dust.insert(1, curves.dust_curve(setup.dust, preset.dust, setup.prior.sun))
    binaries = [
        field(setup, preset, "binaries.fraction"),
        curves.ratio_curve(setup.binaries, preset.binaries),
        *fields(setup, preset, "binaries", skip=("fraction",)),
    ]
    scale, fraction = setup.dust.scale, setup.binaries.fraction
    alpha = fields(setup, preset, "alpha")
    return [
        form.group("sun", "The Sun", sun),
        form.group("dust", "Dust", dust, badge=f"{scale:g} × the map" if scale else "no map"),
        form.group(
            "binaries", "Binaries", binaries, badge=f"{fraction:.0%}" if fraction else "off"
        ),
        form.group("alpha", "α enhancement", alpha, badge="on" if setup.alpha.enabled else "off"),
    ]


def likelihood_row(setup: Setup, preset: Setup) -> Row:
    shape = setup.likelihood
    words = ["correlated"] if shape.correlated else []
    if shape.degrees_of_freedom:
        words.append("heavy tails")
    controls = fields(setup, preset, "likelihood")
    return form.group(
        "likelihood", "Shape of errors", controls, badge=", ".join(words) or "Gaussian"
    )
