"""The setup: the one value that says everything about a run."""

import textwrap
import tomllib
from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib.resources import files
from pathlib import Path
from typing import Any, Self

import tomli_w

from starfathom.core.formats.record import setup_text
from starfathom.core.models.choice import Models
from starfathom.core.prior.alpha import Alpha
from starfathom.core.prior.binaries import Binaries
from starfathom.core.prior.dust import Dust
from starfathom.core.prior.galaxy import Prior, require_distinct
from starfathom.core.prior.uncertain import Uncertain, require_consistent
from starfathom.core.support.errors import InputError, unknown
from starfathom.core.support.files import written_whole
from starfathom.core.support.markup import html_table, text_table
from starfathom.core.survey.calibration import Calibration
from starfathom.core.survey.cuts import Cut
from starfathom.core.survey.error_laws import Errors
from starfathom.core.survey.gaia import Gaia
from starfathom.core.survey.likelihood import Likelihood
from starfathom.core.values import paths
from starfathom.core.values.observables import (
    EXTRAS,
    LATER,
    LN10,
    LOGGED,
    SOLAR,
    canonical,
    plain_name,
    require_observable,
)
from starfathom.core.values.parameters import Parameter, Value, option
from starfathom.core.values.plain_data import from_data, located, to_data

FORMAT_VERSION = 1
LARGEST_SETUP = 1_000_000  # bytes
MOST_CUTS = 50
_MOST_CHANGES_SHOWN = 6
_OF_THE_ERRORS = ("errors", "calibration", "likelihood", "gaia")
_NOT_OF_THE_PRIOR = ("use", "models", "cuts", "alpha", "uncertain", *_OF_THE_ERRORS)


class Setup(Value):
    """Models, prior, cuts, error laws and the observables to use. Immutable and hashable.

    Parameters
    ----------
    use : sequence of str, optional
        The observables to fit.
    also_use : sequence of str, optional
        With no `use`, the later observables (`g`, `W1`, `numax` …) to fit if they are there.
    models, prior, cuts, errors, likelihood, dust, binaries, alpha, gaia, uncertain : optional
        Those parts of another setup. It is simpler to `load` a setup, and `set` its values.
    calibration : optional
        Likewise. `calibrate` learns one from a catalogue.

    Examples
    --------
    >>> setup = Setup.load("rave").set("thin.density.scale_height", 350)
    >>> setup.get("thin.density.scale_height")
    350.0
    """

    use: tuple[str, ...] | None = option(
        None, "The observables to fit. Unset: all that the catalogue has, but parallax and motions"
    )
    also_use: tuple[str, ...] = option(
        (), "With no use: the later bands, numax, dnu and clump to fit, if the catalogue has them"
    )
    models: Models = option(Models(), "The stellar models")
    prior: Prior = option(Prior(), "The Galaxy")
    cuts: tuple[Cut, ...] = option((), "The selection function")
    errors: tuple[Errors, ...] = option((), "Error laws, and changes to a catalogue's errors")
    likelihood: Likelihood = option(Likelihood(), "Correlated and heavy-tailed errors of spectra")
    dust: Dust = option(Dust(), "Extinction")
    binaries: Binaries = option(Binaries(), "Unresolved companions")
    alpha: Alpha = option(Alpha(), "α enhancement", label="[α/Fe]")
    gaia: Gaia = option(Gaia(), "The zero point and the quality of Gaia's parallaxes")
    calibration: Calibration = option(Calibration(), "How the errors vary from star to star")
    uncertain: tuple[Uncertain, ...] = option((), "Parameters of the prior to integrate over")

    def __repr__(self) -> str:
        return text_table(*_outline(self))

    def _repr_html_(self) -> str:
        return html_table(*_outline(self))

    def check(self) -> None:
        if self.use is not None:
            if not self.use:
                raise InputError("use must name at least one observable.")
            for name in self.use:
                require_observable(name, also=EXTRAS)
            require_distinct("observables in use", [canonical(name) for name in self.use])
        for name in self.also_use:
            if name not in LATER:
                raise unknown("observable for also_use", name, LATER)
        if len(self.cuts) > MOST_CUTS:
            raise InputError(f"A setup can have at most {MOST_CUTS} cuts.")
        require_distinct("cuts", [cut.name for cut in self.cuts])
        require_distinct("entries of errors", [canonical(entry.name) for entry in self.errors])
        if self.uncertain:
            self._check_uncertain()

    def _check_uncertain(self) -> None:
        known = continuous_paths(self)
        empty = [f"{c.name}.fraction" for c in self.prior.components if not c.fraction]
        for entry in self.uncertain:
            if entry.path not in known:
                raise InputError(
                    f"{entry.path!r:.60} is listed as uncertain, and must be a number of the "
                    "prior, written as in thin.mh.mean."
                )
            if entry.path in empty:
                raise InputError(f"{entry.path} is listed as uncertain, so it must be above 0.")
        require_distinct("uncertain parameters", [entry.path for entry in self.uncertain])
        require_consistent(self.uncertain)

    @classmethod
    def load(cls, source: str | Path) -> Self:
        """A preset by name (`rave`, `gcs`, `plain`, `field`), a TOML file, or a result file.

        Parameters
        ----------
        source : str or Path
            A Path is always a file.

        Examples
        --------
        >>> Setup.load("plain").cuts
        ()
        """
        return cls.from_toml(_preset_or_file("setup", source))

    @classmethod
    def from_toml(cls, text: str) -> Self:
        """The setup that `to_toml` wrote. Nothing in the text is evaluated.

        Parameters
        ----------
        text : str
            TOML with a `version`. What it leaves out takes its default.

        Examples
        --------
        >>> Setup.from_toml('version = 1\\nuse = ["teff", "K"]').use
        ('teff', 'K')
        """
        return cls._from_data(_parse(text))

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> Self:
        prior = data.get("prior", "paper")
        if isinstance(prior, str):
            data = {**data, "prior": _parse(_preset("prior", prior))["prior"]}
        return from_data(cls, data)

    def to_toml(self) -> str:
        """The whole setup as versioned TOML, with no reference to any preset.

        Examples
        --------
        >>> Setup.from_toml(Setup.load("gcs").to_toml()) == Setup.load("gcs")
        True
        """
        return self._toml

    @cached_property
    def _toml(self) -> str:
        # An empty list is left out, so that a user can add entries to it at the end of the file.
        data = {name: value for name, value in to_data(self).items() if value != []}
        if self.calibration == Calibration():  # forty lines that would say nothing
            del data["calibration"]
        return tomli_w.dumps({"version": FORMAT_VERSION, **data})

    def save(self, path: str | Path) -> None:
        """Write the setup as TOML, whole or not at all.

        Parameters
        ----------
        path : str or Path
            A file of this name is replaced.

        Examples
        --------
        >>> Setup.load("rave").save("mine.toml")
        >>> Setup.load("mine.toml") == Setup.load("rave")
        True
        """
        with written_whole(Path(path)) as temporary:
            temporary.write_text(self.to_toml(), encoding="utf-8")

    def with_prior(self, source: str | Path) -> Self:
        """A copy with a preset prior (`paper`, `gcs`, `approx1`, `approx2`, `flat`) or a file's.

        Parameters
        ----------
        source : str or Path
            The preset's name, or a file with a `[prior]` table.

        Examples
        --------
        >>> Setup.load("rave").with_prior("gcs").get("thin.mh.mean")
        -0.12
        """
        data = _parse(_preset_or_file("prior", source))
        if "prior" not in data:
            raise InputError(f"{source} has no [prior] table.")
        other = self._from_data(data)
        return self.replace(prior=other.prior, uncertain=other.uncertain)

    def get(self, path: str) -> Any:
        """The value at a path such as `thin.mh.mean`.

        Parameters
        ----------
        path : str
            A component's name or a section, and the steps from there, with dots between.

        Examples
        --------
        >>> Setup.load("rave").get("thick.fraction")
        0.15
        """
        try:
            return paths.get(_with_errors_entry(self, path), steps_of(path))
        except InputError as error:
            raise located(path, error) from None

    def set(self, path: str, value: Any) -> Self:
        """A copy with one parameter changed.

        Parameters
        ----------
        path : str
            A component's name or a section, and the steps from there, with dots between.
        value : number, bool, str, list or None
            One that the parameter cannot take raises a ValueError.

        Examples
        --------
        >>> Setup.load("rave").set("halo.enabled", False).get("halo.enabled")
        False
        """
        try:
            setup = _with_errors_entry(self, path)
            return paths.put(setup, steps_of(path), value)
        except InputError as error:
            raise located(path, error) from None


def preset_names(what: str) -> list[str]:
    """The bundled presets of a `setup` or a `prior`."""
    folder = files("starfathom.assets") / f"{what}s"
    return sorted(entry.name.removesuffix(".toml") for entry in folder.iterdir())


def as_setup(setup: Setup | str | Path) -> Setup:
    return setup if isinstance(setup, Setup) else Setup.load(setup)


def changed(setup: Setup, changes: Mapping[str, Any]) -> Setup:
    """A copy with several parameters changed, in order."""
    for path, value in changes.items():
        setup = setup.set(path, value)
    return setup


def errors_of(setup: Setup, observable: str) -> Errors:
    """The setup's entry for an observable, or the default one."""
    for entry in setup.errors:
        if canonical(entry.name) == canonical(observable):
            return entry
    return Errors(name=observable)


def with_fallback(setup: Setup, observable: str, error: Any) -> Setup:
    """A copy with an error for the stars that lack one, in the unit of the name that is given."""
    entry = errors_of(setup, observable)
    if entry.name != observable:
        # The entry changes between K or µHz and dex, which agree at the Sun's value.
        per_dex = LN10 * SOLAR[plain_name(observable)]
        factor = per_dex if observable in LOGGED else 1 / per_dex
        floor, cool = (min(factor * x, 1e4) for x in (entry.floor, entry.cool_floor))
        other = Errors(name=observable, scale=entry.scale, floor=floor, cool_floor=cool)
        other = other.replace(relative_floor=entry.relative_floor)
        setup = setup.replace(errors=tuple(other if e == entry else e for e in setup.errors))
    return setup.set(f"errors.{observable}.fallback", error)


def parameter_of(setup: Setup, path: str) -> Parameter:
    """The declaration behind a path."""
    try:
        setup = _with_errors_entry(setup, path)
        return paths.parameter_at(setup, steps_of(path))
    except InputError as error:
        raise located(path, error) from None


def all_values(setup: Setup) -> Iterator[tuple[str, Any]]:
    """Every number, switch and name of a setup, with its short path."""
    for steps, value in paths.leaves(setup):
        yield short_path(".".join(steps)), value


def continuous_paths(setup: Setup) -> list[str]:
    """The numbers that describe the Galaxy, which can be tuned or be uncertain."""
    return [
        path
        for path, value in all_values(setup)
        if isinstance(value, float) and path.partition(".")[0] not in _NOT_OF_THE_PRIOR
    ]


def is_of_the_errors(path: str) -> bool:
    """Whether a parameter describes how a survey measures, and not the Galaxy."""
    return path.partition(".")[0] in _OF_THE_ERRORS


def short_path(path: str) -> str:
    return path.removeprefix("prior.").removeprefix("components.")


def differences(before: Setup, after: Setup) -> dict[str, tuple[Any, Any]]:
    """Both values at each path where two setups differ. What one of them lacks is None."""
    if before == after:
        return {}
    names = {entry.name for setup in (before, after) for entry in setup.errors}
    old, new = (dict(all_values(setup)) for setup in (before, after))
    for values in (old, new):  # an entry of errors that is not spelled out has the defaults
        for name in names:
            for steps, default in paths.leaves(Errors(name=name)):
                values.setdefault(".".join(("errors", name, *steps)), default)
    pairs = {path: (old.get(path), new.get(path)) for path in old | new}
    return {path: pair for path, pair in pairs.items() if pair[0] != pair[1]}


def steps_of(path: str) -> list[str]:
    """A path in full: `thin.fraction` is short for `prior.components.thin.fraction`."""
    steps = path.split(".")
    if steps[0] in paths.names_in(Setup):
        return steps
    if steps[0] in paths.names_in(Prior):
        return ["prior", *steps]
    return ["prior", "components", *steps]


def _outline(setup: Setup) -> tuple[str, list[tuple[str, str]]]:
    """What a setup is made of, and how it differs from the preset that is most like it."""

    def brief(value: Any) -> str:
        if isinstance(value, tuple):
            return textwrap.shorten(" ".join(map(brief, value)), 40, placeholder="…")
        return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)

    apart = {name: differences(Setup.load(name), setup) for name in preset_names("setup")}
    preset = min(apart, key=lambda name: len(apart[name]))
    changes, models = list(apart[preset].items()), setup.models
    rows = [
        ("models", str(models.files or " ".join((models.family, *models.also)))),
        ("components", " ".join(component.name for component in setup.prior.active)),
        ("observables", " ".join(setup.use or ["those of the catalogue"])),
        ("cuts", " ".join(cut.name for cut in setup.cuts) or "none"),
    ]
    for path, (old, new) in changes[:_MOST_CHANGES_SHOWN]:
        rows.append((path, f"{brief(new)} (was {brief(old)})"))
    if len(changes) > _MOST_CHANGES_SHOWN:
        rows.append(("…", "to_toml() has them all"))
    count = f", with {len(changes)} change{'s' if len(changes) > 1 else ''}" if changes else ""
    return f"Setup: {preset}{count}", rows


def _with_errors_entry(setup: Any, path: str) -> Any:
    """Every observable has an entry under `errors`, whether or not the setup spells it out."""
    section, _, rest = path.partition(".")
    name = rest.partition(".")[0]
    if section != "errors" or not name:
        return setup
    entry = errors_of(setup, name)
    if entry.name != name:
        whose = "the temperature's" if canonical(name) == "logteff" else "these"
        raise InputError(f"This setup gives {whose} errors as errors.{entry.name}.")
    return setup if entry in setup.errors else setup.replace(errors=(*setup.errors, entry))


def _preset(what: str, name: str) -> str:
    if name not in preset_names(what):
        raise InputError(
            f"There is no {what} named {name!r:.60}. Presets: {', '.join(preset_names(what))}."
        )
    return (files("starfathom.assets") / f"{what}s" / f"{name}.toml").read_text(encoding="utf-8")


def _preset_or_file(what: str, source: str | Path) -> str:
    if isinstance(source, str) and source in preset_names(what):
        return _preset(what, source)
    if not Path(source).exists():
        presets = ", ".join(preset_names(what))
        raise InputError(f"{str(source)!r} is neither a file nor a preset {what} ({presets}).")
    return setup_text(Path(source), limit=LARGEST_SETUP)


def _parse(text: str) -> dict[str, Any]:
    if len(text) > LARGEST_SETUP:
        raise InputError("A setup can be at most 1 MB long.")
    try:
        data = tomllib.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"The setup is not valid TOML: {error}.") from None
    data.pop("run", None)  # a result's record of its other options
    version = data.pop("version", None)
    if version is None:
        raise InputError(f"The setup has no version. Start it with: version = {FORMAT_VERSION}")
    if str(version) not in (f"{FORMAT_VERSION}", f"{FORMAT_VERSION}.0"):
        raise InputError(
            f"The setup has format version {version!r:.20}, and this Starfathom reads version "
            f"{FORMAT_VERSION}. A newer Starfathom may open it."
        )
    return data
