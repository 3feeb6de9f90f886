"""An alert in words: how large, at what load, against what, since when, and what to check."""

from collections.abc import Sequence
from datetime import date, timedelta

from turbine_dag.early_warning.advice import first_check
from turbine_dag.early_warning.courses import Course
from turbine_dag.early_warning.repeats import ALARM, WINDOW_DAYS
from turbine_dag.normal_behaviour.watched import POWER, is_temperature
from turbine_dag.signals import signal
from turbine_dag.wording import day, first_few, quantity, sentence_case

AGAINST = {
    "sisters": "its sisters",
    "own_past": "expected from its own past",
    "siblings": "its usual place among its sibling sensors",
}
AT_LOAD = {"all": "across all loads", "high": "at high load"}

_OUT_OF_DATE = timedelta(days=14)
_NEAR_LIMIT_C = 20


def reason(
    courses: Sequence[Course],
    is_open: bool,
    was_repaired: bool,
    headroom: float | None,
    today: date,
) -> str:
    """`courses` are the alert's spells, the one to lead with first.

    `was_repaired` says that the line was last taken off the list by a repair.
    """
    lead = courses[0]
    if lead.view == "repeats":
        sentences = [_repeating(lead, is_open)]
    else:
        sentences = [_difference(lead, is_open, was_repaired)]
    if is_open and lead.is_calm:
        return f"{sentence_case(sentences[0])} The alert clears if it stays so."
    sentences += _other_evidence(courses, is_open)
    if is_open:
        if headroom is not None and headroom < _NEAR_LIMIT_C:
            sentences.append(f"its limit is taken to be {lead.measured + headroom:.0f} °C.")
        if today - lead.last_judged > _OUT_OF_DATE:
            sentences.append(f"it could last be judged on {day(lead.last_judged)}.")
        sentences.append(_advice(courses))
    return " ".join(map(sentence_case, sentences))


def amount(name: str, size: float) -> str:
    """'6.2 °C above', '8 % below'."""
    if is_temperature(name):
        return f"{quantity(abs(size), '°C')} {'above' if size >= 0 else 'below'}"
    return f"{abs(size):.0f} % {'below' if size >= 0 else 'above'}"


def label(name: str) -> str:
    return name if name.startswith(ALARM) else signal(name).label


def _size(course: Course) -> str:
    where = (
        "in the same wind, curtailment aside" if course.signal == POWER else AT_LOAD[course.load]
    )
    return f"{amount(course.signal, course.size)} {AGAINST[course.view]} {where}"


def _difference(course: Course, is_open: bool, was_repaired: bool) -> str:
    name, entry, size = course.signal, signal(course.signal), _size(course)
    if not is_open:
        return f"{entry.label} reached {size}, from {day(course.since)}."
    if course.is_calm:
        return f"{entry.label} stood out from {day(course.since)}, but is now {size}."
    if is_temperature(name):
        size += f" ({course.measured:.0f} °C against {course.measured - course.excess:.0f})"
    since = f"since {day(course.since)}"
    if course.is_from_start and was_repaired:
        since += ", so the last repair did not cure it"
    elif course.is_from_start and not course.repairs:
        since = f"ever since it was first compared, on {day(course.since)}"
    if not course.is_steady:
        pace = quantity(abs(course.change_per_week), entry.unit)
        trend = f"it is {'rising' if course.change_per_week > 0 else 'falling'} {pace} a week."
    else:
        trend = (
            "this is a standing difference." if course.view == "sisters" else "it is steady now."
        )
    return f"{entry.label} is {size}, {since}. {sentence_case(trend)}"


def _repeating(course: Course, is_open: bool) -> str:
    code = course.signal.removeprefix(ALARM)
    named = course.signal + (f" ({course.message})" if course.message not in (None, code) else "")
    days = f"{'the last ' if is_open else ''}{WINDOW_DAYS} days"
    return (
        f"{named} came on {course.size:.0f} separate occasions in {days}, where "
        f"{course.usual or 0:.0f} is usual on its sisters or in its own past. "
        f"It has repeated since {day(course.since)}."
    )


def _other_evidence(courses: Sequence[Course], is_open: bool) -> list[str]:
    lead, sentences = courses[0], []
    others = [course for course in courses if not course.is_calm]
    told, verb = {lead.signal}, "is" if is_open else "was"
    for view in ("sisters", "own_past"):
        if view != lead.view and (course := next((c for c in others if c.view == view), None)):
            subject = "it" if course.signal == lead.signal else label(course.signal)
            sentences.append(f"{subject} {verb} also {_size(course)}, since {day(course.since)}.")
            told.add(course.signal)
    if names := list(dict.fromkeys(label(c.signal) for c in others if c.signal not in told)):
        sentences.append(f"also beyond a limit: {first_few(names, 4)}.")
    return sentences


def _advice(courses: Sequence[Course]) -> str:
    lead = courses[0]
    if lead.view == "repeats":
        return "check first what sets it off, before it is reset again."
    is_alone = all(course.signal == lead.signal for course in courses)
    advice = f"check first {first_check(lead.signal, is_alone and lead.is_sudden)}."
    if lead.signal == POWER:
        advice += " Lost power points to no single part, so its component is given as other."
    return advice
