"""The options that choose and change a setup, which several commands share."""

import argparse
import tomllib
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from starfathom.core.support.errors import InputError

if TYPE_CHECKING:
    from starfathom.core.setup import Setup


def add_setup_options(parser: argparse.ArgumentParser, default: str) -> None:
    group = parser.add_argument_group("setup")
    group.add_argument(
        "--setup",
        default=default,
        metavar="NAME|FILE",
        help=f"rave, gcs, plain, field, cluster, or a setup or result file (default: {default})",
    )
    group.add_argument(
        "--prior",
        metavar="NAME|FILE",
        help="paper, gcs, approx1, approx2, flat, sanders, or a file",
    )
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="PATH=VALUE",
        help="change one parameter, as in thin.density.scale_height=350; repeatable",
    )
    group.add_argument(
        "--models",
        action="append",
        metavar="NAME|PATH",
        help="mist, parsec, basti, dartmouth, or a file or folder of your own isochrones; "
        "more families may follow, to be averaged over",
    )
    group.add_argument(
        "--use", nargs="+", metavar="NAME", help="exactly these observables, as in teff logg mh K"
    )
    group.add_argument(
        "--error",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="the error of stars that lack one, as in teff=100; repeatable",
    )


def with_models_repeated(words: Sequence[str]) -> list[str]:
    """`--models a b` as `--models a --models b`. argparse's lists would swallow a file's name."""
    if "--models" not in words:  # which spares a slow import
        return list(words)
    from starfathom.core.models.choice import FAMILIES

    spelled: list[str] = []
    for word in words:
        if word in FAMILIES and spelled[-2:-1] == ["--models"]:
            spelled.append("--models")
        spelled.append(word)
    return spelled


def setup_from(
    options: argparse.Namespace, before_set: Callable[["Setup"], "Setup"] | None = None
) -> "Setup":
    """`before_set` may add parts to the setup, which `--set` can then change."""
    from starfathom.core.setup import Setup, with_fallback

    setup = Setup.load(options.setup)
    if options.prior:
        setup = setup.with_prior(options.prior)
    if options.models:
        first, *also = options.models
        setup = setup.replace(models=setup.models.chosen(first).replace(also=also))
    if options.use:
        setup = setup.set("use", options.use)
    for name, text in pairs(options.error, "--error", "NAME=VALUE"):
        setup = with_fallback(setup, name, _value(text))
    if before_set:
        setup = before_set(setup)
    for path, text in pairs(options.set, "--set", "PATH=VALUE"):
        setup = setup.set(path, _value(text))
    return setup


def pairs(texts: list[str], flag: str, form: str) -> list[tuple[str, str]]:
    """Arguments such as `a=b`, split at their first equals sign."""
    found = []
    for text in texts:
        left, _, right = (part.strip() for part in text.partition("="))
        if not left or not right:
            raise InputError(f"{flag} takes {form}, not {text!r}.")
        found.append((left, right))
    return found


def _value(text: str) -> Any:
    """A number, true or false, a [list], none, or else the text itself."""
    if text.lower() == "none":
        return None
    try:
        return float(text)
    except ValueError:
        pass
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
