"""Lines above the tabs, which stay until they are dealt with: the way back, and a lost file."""

from starfathom.dashboard.state.set_aside import title_of
from starfathom.dashboard.state.state import LOST_ISOCHRONES
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Form, Row
from starfathom.dashboard.widgets.workbench import Workbench

_STYLE = """
.strip.notice {
  margin: 6px 6px 0; padding: 3px 8px; border-left: 4px solid var(--accent); border-radius: 4px;
  background: color-mix(in srgb, var(--accent) 10%, var(--paper));
}
.notice button { max-width: 100%; overflow: hidden; text-overflow: ellipsis; }
.notice .button:last-child { margin-left: auto; }
.notice .text { flex: 0 1 auto; max-width: calc(100% - 80px); }
@media (max-width: 575px) {
  [data-key="set_aside"] > .text { display: none; }
  .notice .button { max-width: calc(100% - 70px); }
}
"""


def notices_form(bench: Workbench) -> Form:
    notices = bench.form(name="notices", stylesheets=[_STYLE], styles={"flex": "none"})

    def show(*_: object) -> None:
        notices.rows = rows = [*_way_back(bench), *_lost_isochrones(bench)]
        notices.visible = bool(rows)

    bench.param.watch(show, ["state", "set_aside"])
    show()
    return notices


def _way_back(bench: Workbench) -> list[Row]:
    if not bench.set_aside:
        return []
    about = "With its setup and selected stars, as you left them"
    buttons = [
        form.button(f"Return to {title_of(state):.40}", "return", value=place, help=about)
        for place, state in enumerate(bench.set_aside)
    ]
    said, hide = form.text("Your work is kept."), form.button("Hide", "forget_set_aside")
    return [form.strip(said, *buttons, hide, look="notice") | {"key": "set_aside"}]


def _lost_isochrones(bench: Workbench) -> list[Row]:
    if not (names := dict(bench.state.options).get(LOST_ISOCHRONES)):
        return []
    said = form.text(
        f"The isochrones {names:.200} are not here, so the built-in models stand in for them. "
        "Load them again, in the Models panel."
    )
    hide = form.button("Hide", "option", LOST_ISOCHRONES, "")
    return [form.strip(said, hide, look="notice") | {"key": LOST_ISOCHRONES}]
