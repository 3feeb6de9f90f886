"""Reads a log's header by its parts: "Code d'avertissement" is the code of a warning."""

from dataclasses import dataclass
from functools import cache, lru_cache

from turbine_dag.reading.lexicon.vocabulary import key, split_into, vocabulary

_SUBJECTS = ("warning", "stop", "state", "alarm")
# The parts of a header, less its subject, with its role. The likeliest of a role comes first.
_ROLES = {
    "start time": "start_time", "start date time": "start_time", "start": "start_time",
    "start date": "start_date",
    "end time": "end_time", "end date time": "end_time", "end": "end_time", "end date": "end_date",
    "duration": "duration", "duration time": "duration",
}  # fmt: skip
_ROLES_WITH_A_SUBJECT = {
    "time": "start_time", "date time": "start_time", "date": "start_date",
    "main": "code", "main code": "code", "code": "code", "number": "code", "code number": "code",
    "full": "code", "sub": "sub_code", "sub code": "sub_code",
    "text": "message", "name": "message", "": "message", "note": "message",
}  # fmt: skip
_ROLES_WITHOUT = {
    "main code": "code", "code": "code", "sub code": "sub_code", "text": "message",
    "time": "start_time", "date time": "start_time", "date": "start_date",
}  # fmt: skip


@dataclass(frozen=True)
class LogHeader:
    role: str
    rank: int
    """Of two headers for one role, the lower is the likelier."""
    subject: str | None
    """What it says that the lines are: `warning`, `stop`, `state` or `alarm`."""


@lru_cache(maxsize=4096)
def log_header(header: str) -> LogHeader | None:
    words = split_into(key(header), _lexicon())
    if not words:
        return None
    parts = {part for word in words for part in _lexicon()[word].split()}
    subject = next((subject for subject in _SUBJECTS if subject in parts), None)
    parts -= set(_SUBJECTS)
    if not parts and subject in ("state", "stop"):
        return LogHeader("status", 0, subject) if subject == "state" else None
    roles = _ROLES | (_ROLES_WITH_A_SUBJECT if subject else _ROLES_WITHOUT)
    for rank, (form, role) in enumerate(roles.items()):
        if parts == set(form.split()):
            return LogHeader(role, rank, subject)
    return None


def subject_of(header: str) -> str | None:
    found = log_header(header)
    return found.subject if found else None


@cache
def _lexicon() -> dict[str, str]:
    return {key(word): part for part, words in vocabulary()["log_words"].items() for word in words}
