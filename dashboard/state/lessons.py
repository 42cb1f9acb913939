"""Lessons as data: reading one from TOML, and the states that it leads to."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from starfathom.core.catalogue.bundled import SAMPLES, sample_setup
from starfathom.core.paper.experiments import Experiment, varied
from starfathom.core.setup import LARGEST_SETUP, Setup, parameter_of
from starfathom.core.support.errors import InputError, unknown
from starfathom.core.support.files import read_text
from starfathom.core.values.observables import EXTRAS, require_observable
from starfathom.core.values.plain_data import located
from starfathom.dashboard.state.mystery import mystery_state
from starfathom.dashboard.state.samples import bundled_catalogue
from starfathom.dashboard.state.state import TARGETS, Pick, Scene, State

LESSON_VERSION = 2
STARS = 2000  # of pseudodata, unless a lesson says otherwise; an experiment's own size is too slow
PLOTS = (
    "pdf",
    "pdf_parallax",
    "pdf_mh",
    "pdf_age",
    "pdf_mass",
    "pdf_av",
    "kiel",
    "facts",
    "joint",
    "corner",
    "solutions",
    "residuals",
    "fractions",
    "uncertainties",
    "against_truth",
    "coverage",
    "in_and_out",
    "shoe",
    "distribution",
    "by_eye",
    "cluster",
    "trend",
)
MOST_PLOTS = 4
MOST_PREDICTIONS = 6
_LESSON = {
    "version": int,
    "title": str,
    "text": str,
    "question": str,
    "answer": str,
    "plots": list,
    "edits": str,
    "opens": str,
    "start": dict,
    "ghost": dict,
    "star": dict,
    "show": dict,
    "controls": list,
    "mystery": int,
}
_SINCE_VERSION_2 = {"course": str, "summary": str, "predictions": list, "right": str}
_CONTROL = {
    "label": str,
    "help": str,
    "set": str,
    "edits": str,
    "use": str,
    "star": str,
    "choices": list,
    "range": list,
}
_KEPT_OPTIONS = ("tab", "panel")


@dataclass(frozen=True)
class Choice:
    label: str
    changes: Mapping[str, Any]  # to the experiment
    show: Mapping[str, str]


@dataclass(frozen=True)
class Control:
    """Exactly one of `set`, `use`, `star` and `choices` says what it changes."""

    label: str = ""
    help: str = ""
    set: str = ""
    edits: str = ""  # which setup `set` changes, if not the lesson's
    use: str = ""
    star: str = ""
    choices: tuple[Choice, ...] = ()
    range: tuple[float, ...] = ()  # a slider's ends, if not its usual ones


@dataclass(frozen=True, eq=False)
class Lesson:
    name: str
    title: str
    text: str
    question: str
    answer: str
    plots: tuple[str, ...]
    controls: tuple[Control, ...]
    opening: State
    opens: str  # the tab that it goes on to
    course: str = ""
    summary: str = ""  # a line on what it teaches
    predictions: tuple[str, ...] = ()  # if there are none, students predict in their own words
    right: str = ""  # which of them is

    def started(self, state: State) -> State:
        """The lesson's first state. Nothing is left of the last one but where the visitor is."""
        kept = {name: value for name, value in state.options if name in _KEPT_OPTIONS}
        return self.opening.with_options(**kept)


def chosen(state: State, choice: Choice) -> State:
    """The state after a choice. A choice is the current one if it would change nothing."""
    scene, sample = state.scene, state.option("sample", SAMPLES)
    changed = varied(Experiment(sample, scene.true, scene.assumed), choice.changes)
    if {"experiment", "sample"} & set(choice.changes):
        fresh = _scene(changed, choice.changes.get("stars", scene.n), scene.seed)
        if (fresh.true, fresh.catalogue) != (scene.true, scene.catalogue):
            own_star = state.picks[:1] if state.picks and state.picks[0].values else ()
            state = replace(state, picks=own_star, brushed=frozenset())
        state = replace(state, scene=fresh).with_options(sample=changed.sample)
    else:
        state = state.with_scene(true=changed.true, assumed=changed.assumed)
    return state.with_options(**choice.show)


@cache
def bundled_lessons() -> dict[str, Lesson]:
    entries = sorted((files("starfathom.assets") / "lessons").iterdir(), key=lambda e: e.name)
    # A file's number sets its place in the list, and is no part of the name that links carry.
    names = [entry.name.removesuffix(".toml").partition("-")[2] for entry in entries]
    texts = [entry.read_text(encoding="utf-8") for entry in entries]
    return {name: parse_lesson(name, text) for name, text in zip(names, texts, strict=True)}


def lessons_in(folder: Path) -> dict[str, Lesson]:
    """A teacher's lessons, in the order of their files' names."""
    paths = sorted(folder.glob("*.toml"))
    if not paths:
        raise InputError(f"{folder} is not a folder that holds lessons, as .toml files.")
    return {path.stem: parse_lesson(path.stem, read_text(path, LARGEST_SETUP)) for path in paths}


def parse_lesson(name: str, text: str) -> Lesson:
    """Nothing in a lesson is evaluated, and it names no file."""
    try:
        if len(text) > LARGEST_SETUP:
            raise InputError("It can be at most 1 MB long.")
        try:
            data = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"It is not valid TOML: {error}.") from None
        return _lesson(name, data)
    except InputError as error:
        raise located(f"Lesson {name:.40}", error) from None


def _lesson(name: str, data: dict[str, Any]) -> Lesson:
    if data.get("version") not in (1, LESSON_VERSION):
        raise InputError(
            f"This Starfathom reads lessons that start with version = 1 or {LESSON_VERSION}."
        )
    if data["version"] == 1 and (later := [key for key in data if key in _SINCE_VERSION_2]):
        raise InputError(f"{later[0]} needs version = 2.")
    _check(data, _LESSON | _SINCE_VERSION_2, ("title", "text", "question", "answer", "plots"))
    for plot in data["plots"]:
        if plot not in PLOTS:
            raise unknown("plot", plot, PLOTS)
    if not 1 <= len(set(data["plots"])) == len(data["plots"]) <= MOST_PLOTS:
        raise InputError(f"plots must name from 1 to {MOST_PLOTS} different plots.")
    opening = _opening(name, data)
    controls = tuple(_control(item, opening) for item in data.get("controls", ()))
    if data["version"] == 1 and any(control.range for control in controls):
        raise InputError("range needs version = 2.")
    keys = ("title", "text", "question", "answer", "course", "summary", "right")
    return Lesson(
        name=name,
        plots=tuple(data["plots"]),
        controls=controls,
        opening=opening,
        opens=data.get("opens", "explore"),
        predictions=_predictions(data),
        **{key: _one_line(data.get(key, "")) for key in keys},
    )


def _predictions(data: dict[str, Any]) -> tuple[str, ...]:
    if "predictions" not in data and "right" not in data:
        return ()
    listed = data.get("predictions", [])
    texts = tuple(_one_line(text) for text in listed if isinstance(text, str) and text.strip())
    if not 2 <= len(set(texts)) == len(listed) <= MOST_PREDICTIONS:
        raise InputError(f"predictions must be from 2 to {MOST_PREDICTIONS} different texts.")
    if _one_line(data.get("right", "")) not in texts:
        raise InputError("right must repeat one of the predictions.")
    return texts


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _opening(name: str, data: dict[str, Any]) -> State:
    changes = data.get("start", {})
    start = varied(Experiment.on("rave"), changes)
    n = changes.get("stars", STARS)
    star = data.get("star", {})
    if any(type(value) not in (int, float) or not abs(value) < 1e30 for value in star.values()):
        raise InputError("Each value of star must be a number.")
    ghost = dict(data.get("ghost", {}))
    label = str(ghost.pop("label", ""))
    state = State(
        mystery_state(data["mystery"]).scene if "mystery" in data else _scene(start, n),
        Setup.load(changes["setup"]) if "setup" in changes else sample_setup(start.sample),
        _target(data.get("edits", "both")),
        (Pick(values=tuple((key, float(value)) for key, value in star.items())),) if star else (),
        _scene(varied(start, ghost), n) if "ghost" in data else None,
    )
    return state.with_options(**_shown(data)).with_options(
        sample=start.sample, lesson=name, ghost=label
    )


def _control(data: Any, opening: State) -> Control:
    _check(data, _CONTROL, ())
    if sum(bool(data.get(key)) for key in ("set", "use", "star", "choices")) != 1:
        raise InputError("A control needs exactly one of set, use, star and choices.")
    choices = tuple(map(_choice, data.get("choices", ())))
    control = Control(**{**data, "choices": choices, "range": _range(data)})
    if control.set:
        target = _target(control.edits or opening.target)
        if parameter_of(replace(opening, target=target).shown, control.set).item not in (
            float,
            bool,
        ):
            raise InputError(f"{control.set} is neither a number nor a switch.")
        for end in control.range:
            replace(opening, target=target).shown.set(control.set, end)
    if control.use:
        require_observable(control.use, also=EXTRAS)
    if control.star and control.star not in dict(opening.picks[0].values if opening.picks else ()):
        raise InputError(f"The lesson's star has no value named {control.star!r:.40}.")
    for choice in control.choices:
        chosen(opening, choice)
    return control


def _range(data: dict[str, Any]) -> tuple[float, ...]:
    if "range" not in data:
        return ()
    ends = data["range"]
    numbers = all(type(end) in (int, float) and abs(end) < 1e30 for end in ends)
    if not (numbers and len(ends) == 2 and ends[0] < ends[1] and data.keys() & {"set", "star"}):
        raise InputError("range must be two numbers, the lower first, and is for a slider.")
    return tuple(map(float, ends))


def _choice(data: Any) -> Choice:
    if not isinstance(data, dict) or not isinstance(data.get("label"), str):
        raise InputError("Each choice must be a table with a label.")
    changes = {key: value for key, value in data.items() if key not in ("label", "show")}
    return Choice(data["label"], changes, _shown(data))


def _shown(data: dict[str, Any]) -> dict[str, str]:
    if not isinstance(data.get("show", {}), dict):
        raise InputError("show must be a table.")
    return {name: str(value) for name, value in data.get("show", {}).items()}


def _scene(experiment: Experiment, n: int, seed: int = 1) -> Scene:
    catalogue = bundled_catalogue(experiment.sample)
    return Scene(experiment.true, experiment.assumed, catalogue, n, seed)


def _target(name: str) -> str:
    if name not in TARGETS:
        raise unknown("value of edits", name, TARGETS)
    return name


def _check(data: Any, kinds: Mapping[str, type], needed: tuple[str, ...]) -> None:
    if not isinstance(data, dict):
        raise InputError(f"Expected a table, not {data!r:.40}.")
    for key, value in data.items():
        if key not in kinds:
            raise unknown("key", key, kinds)
        if type(value) is not kinds[key]:
            raise InputError(f"{key} cannot be {value!r:.40}.")
    if lacking := [key for key in needed if key not in data]:
        raise InputError(f"It lacks {', '.join(lacking)}.")
