"""What the Lessons tab says: the list of courses, and a lesson's steps from question to answer."""

from collections.abc import Mapping

from starfathom.core.setup import LARGEST_SETUP
from starfathom.dashboard.state.courses import NO_COURSE, courses, numbers
from starfathom.dashboard.state.lessons import Lesson
from starfathom.dashboard.state.state import State
from starfathom.dashboard.widgets import form
from starfathom.dashboard.widgets.form import Row

UNSURE = "I cannot tell"
_OPENING = ("lesson", "load_lesson")  # the actions that open a lesson, or the list
_INTRODUCTION = (
    "Each lesson is one result of Burnett & Binney (2010), or a step beyond it. Read it, commit "
    "to a prediction, and then move its controls. This browser remembers which you have answered."
)


def is_answered(state: State) -> bool:
    return state.option("answer", ("", "shown")) == "shown"


def introduction(lessons: Mapping[str, Lesson]) -> list[Row]:
    return [
        form.text(_INTRODUCTION),
        form.tally(map(_milestone, lessons.values()), "Forget my progress"),
        form.upload("Load a lesson…", "load_lesson", LARGEST_SETUP),
    ]


def contents(lessons: Mapping[str, Lesson]) -> list[Row]:
    numbered = numbers(lessons.values())
    rows = [form.text("Lessons", "title", key="contents", focus_after=_OPENING)]
    for number, (course, members) in enumerate(courses(lessons.values()).items(), 1):
        heading = form.text(f"{number}. {course}", "heading")
        cards = [
            form.button(
                f"{numbered[lesson.name]} {lesson.title}",
                "lesson",
                value=lesson.name,
                about=lesson.summary,
                tick=_milestone(lesson),
            )
            for lesson in members
        ]
        rows.append(form.strip(heading, form.tally(map(_milestone, members)), look="course"))
        rows.append(form.strip(*cards, look="cards"))
    return rows


def title(lesson: Lesson, lessons: Mapping[str, Lesson]) -> Row:
    number = numbers(lessons.values())[lesson.name]
    key = f"title:{lesson.name}"
    return form.text(f"{number} {lesson.title}", "title", key=key, shown_after=_OPENING)


def steps(
    lesson: Lesson, lessons: Mapping[str, Lesson], state: State, controls: list[Row]
) -> list[Row]:
    """The sidebar, in the order that a student works through it."""
    names, course = list(lessons), lesson.course or NO_COURSE
    here, members = names.index(lesson.name), courses(lessons.values())[course]
    before, after = names[here - 1] if here else None, next(iter(names[here + 1 :]), None)
    place = f"{course}: lesson {members.index(lesson) + 1} of {len(members)}"
    rows = [
        form.text(place, "note", key=f"place:{lesson.name}", focus_after=_OPENING),
        form.strip(
            form.button("All lessons", "lesson", value=""),
            form.button("Previous", "lesson", value=before, disabled=not before, key="previous"),
            form.button("Next", "lesson", value=after, disabled=not after, key="next"),
        ),
        form.text("Predict", "heading"),
        form.text(lesson.question, "lead", key="question"),
        _prediction(lesson, state),
        form.strip(
            form.text("Try it", "heading"),
            form.button("Start again", "lesson", value=lesson.name, key="again"),
            look="spread",
        ),
        *controls,
        *_answer(lesson, state),
    ]
    if after and is_answered(state):
        label = f"Next: {lessons[after].title}"
        rows.append(form.button(label, "lesson", value=after, look="primary wrapping", key="on"))
    return [*rows, form.button("Go on in the workbench", "option", "tab", lesson.opens)]


def _predicted(state: State) -> str:
    return dict(state.options).get("prediction", "")


def _prediction(lesson: Lesson, state: State) -> Row:
    """It can be changed until the answer is open."""
    said, closed = _predicted(state), is_answered(state)
    if not lesson.predictions:
        return form.entry(
            "Your prediction", "lesson_predict", "", said, disabled=closed, look="wide"
        )
    buttons = [
        form.button(text, "lesson_predict", value=text, pressed=text == said, disabled=closed)
        for text in dict.fromkeys((*lesson.predictions, UNSURE))
    ]
    return form.strip(*buttons, look="list") | {"key": "predictions"}


def _answer(lesson: Lesson, state: State) -> list[Row]:
    said = _predicted(state)
    if not is_answered(state):
        waiting = bool(lesson.predictions) and not said
        button = form.button("Show the answer", "lesson_answer", disabled=waiting, look="primary")
        hint = form.text("Choose a prediction first." if waiting else "", "note")
        return [form.strip(button, hint) | {"key": "reveal"}]
    verdict, look = "The answer", "heading"
    if said in lesson.predictions:
        verdict, look = "Not as you predicted.", "wrong"
        if said == lesson.right:
            verdict, look = "As you predicted.", "right"
    after = ("lesson_answer",)
    return [
        form.text(verdict, look, key="verdict", focus_after=after, milestone=_milestone(lesson)),
        form.text(lesson.answer, "lead", key="answer", shown_after=after),
    ]


def _milestone(lesson: Lesson) -> str:
    """Every lesson that is loaded on the page has the same name."""
    return f"lesson {lesson.title if lesson.name == 'own' else lesson.name}"
