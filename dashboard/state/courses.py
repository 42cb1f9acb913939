"""Lessons, grouped into courses and numbered."""

from collections.abc import Iterable, Mapping

from starfathom.dashboard.state.lessons import Lesson

NO_COURSE = "For this class"


def courses(lessons: Iterable[Lesson]) -> dict[str, list[Lesson]]:
    """By their titles, in the order of their first lessons."""
    grouped: dict[str, list[Lesson]] = {}
    for lesson in lessons:
        grouped.setdefault(lesson.course or NO_COURSE, []).append(lesson)
    return grouped


def in_order(own: Mapping[str, Lesson], bundled: Mapping[str, Lesson]) -> dict[str, Lesson]:
    """A teacher's courses come first. Their lessons for a bundled course come at its end."""
    known = courses(bundled.values())
    grouped = courses({**bundled, **own}.values())
    titles = [*(title for title in grouped if title not in known), *known]
    return {lesson.name: lesson for title in titles for lesson in grouped.get(title, ())}


def numbers(lessons: Iterable[Lesson]) -> dict[str, str]:
    """Each lesson's course and its place there, such as `2.3`, by its name."""
    return {
        lesson.name: f"{course}.{place}"
        for course, members in enumerate(courses(lessons).values(), 1)
        for place, lesson in enumerate(members, 1)
    }
