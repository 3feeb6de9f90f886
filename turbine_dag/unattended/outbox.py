"""Sends each channel what it has not had yet. One channel's trouble delays no other."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import Field

from turbine_dag.unattended.addresses import WEBHOOK_URL, Address, AddressBook
from turbine_dag.unattended.delivery import Channel, DeliveryError
from turbine_dag.unattended.messages import Message, as_one
from turbine_dag.unattended.stored import Stored, stored_file

_PAUSES_SECONDS = (1, 3)
_REFUSED_RESTS = timedelta(hours=1)
_MOST_OF_A_KIND = 10


class _Progress(Stored):
    """How far one channel has got."""

    sent: list[str] = Field(default_factory=list)
    failed: list[str] = Field(default_factory=list)
    """These go last, in case it is the message that the service chokes on."""
    refused: dict[str, datetime] = Field(default_factory=dict)
    paused_until: datetime | None = None
    problem: str | None = None


class _Record(Stored):
    """Of one address."""

    added: datetime | None = None
    problem: str | None = None
    channels: dict[str, _Progress] = Field(default_factory=dict)


def delivery_problems(folder: Path, book: AddressBook) -> list[str]:
    """Why messages are waiting, as of the last try."""
    problems = []
    for address in book.addresses():
        record = _Record.load(_record_file(folder, address))
        for problem in record.problem, *(progress.problem for progress in record.channels.values()):
            if problem:
                problems.append(f"A message to {address.label} is waiting: {problem}.")
    return problems


@dataclass
class Outbox:
    folder: Path
    book: AddressBook
    now: datetime
    seconds: float
    """After about this long, what is left waits for the next turn."""
    sleep: Callable[[float], None] = time.sleep

    def __post_init__(self) -> None:
        self._started = time.monotonic()

    def send(self, messages: Sequence[Message]) -> int:
        """Say how many were sent. A crash between sending and recording repeats one message."""
        with ThreadPoolExecutor() as threads:
            addresses = self.book.addresses()
            return sum(threads.map(lambda address: self._send_to(address, messages), addresses))

    def _send_to(self, address: Address, messages: Sequence[Message]) -> int:
        path, sent = _record_file(self.folder, address), 0
        with suppress(Timeout), FileLock(path.with_suffix(".lock"), timeout=self.seconds):
            record = _Record.load(path)
            added = record.added = record.added or self.now
            try:
                channels, record.problem = address.channels(), None
            except DeliveryError as error:
                channels, record.problem = {}, str(error)
            for name in record.channels.keys() - channels.keys():
                record.channels[name].problem = None
            record.save(path)  # If the disk is full, better to fail now than after each message.
            news = [m for m in messages if not m.over_since or m.over_since >= added]
            for name, channel in channels.items():
                if name not in record.channels:
                    record.channels[name] = _Progress(sent=self._posted_formerly(address, news))
                for _ in self._deliver(channel, news, record.channels[name]):
                    record.save(path)
                    sent += 1
            record.save(path)
        return sent

    def _posted_formerly(self, address: Address, messages: Iterable[Message]) -> list[str]:
        """Format 1 of a farm lists what its webhook was sent in a file of its own."""
        path = self.folder / "webhook-sent.txt"
        if address.key != WEBHOOK_URL or not path.exists():
            return []
        ids = path.read_text("utf-8", "replace").split()
        return [*ids, *(message.id for message in messages if message.former_id in ids)]

    def _deliver(
        self, channel: Channel, messages: Sequence[Message], progress: _Progress
    ) -> Iterator[None]:
        """Yields after each message that was taken."""
        if progress.paused_until and self._clock() < progress.paused_until:
            return
        progress.paused_until, tried = None, set[str]()
        while batch := self._next(channel, messages, progress, tried):
            ids = [message.id for message in batch]
            tried.update(ids)
            try:
                self._insist(channel, batch[0] if len(batch) == 1 else as_one(batch))
            except DeliveryError as error:
                progress.problem = f"{channel.service}, and {error}"
                if error.is_about_the_message:
                    progress.refused |= dict.fromkeys(ids, self._clock())
                    continue
                if error.wait_seconds:
                    progress.paused_until = self._clock() + timedelta(seconds=error.wait_seconds)
                else:
                    progress.failed = [
                        *(other for other in progress.failed if other not in ids),
                        *ids,
                    ]
                return
            progress.sent += ids
            yield
        waiting = {message.id for message in messages} - set(progress.sent)
        progress.failed = [id_ for id_ in progress.failed if id_ in waiting]
        progress.refused = {id_: at for id_, at in progress.refused.items() if id_ in waiting}
        if not (progress.failed or progress.refused):
            progress.problem = None

    def _next(
        self, channel: Channel, messages: Sequence[Message], progress: _Progress, tried: set[str]
    ) -> list[Message]:
        """The next message, or all of its kind if they are too many for a person."""
        sent, resting = set(progress.sent), self._clock() - _REFUSED_RESTS
        due = [
            message
            for message in messages
            if message.id not in sent
            and message.id not in tried
            and (message.follows is None or message.follows in sent)
            and progress.refused.get(message.id, resting) <= resting
        ]
        if not due or self._seconds_left() <= 0:
            return []
        place = {id_: number for number, id_ in enumerate(progress.failed, 1)}
        first = min(due, key=lambda message: place.get(message.id, 0))
        alike = [message for message in due if message.kind == first.kind]
        is_flood = len(alike) > _MOST_OF_A_KIND and first.kind != "alert"
        return alike if is_flood and channel.is_read_by_people else [first]

    def _insist(self, channel: Channel, message: Message) -> None:
        for pause in _PAUSES_SECONDS:
            try:
                return channel.send(self.book.farm_name, message)
            except DeliveryError as error:
                wait = error.wait_seconds or pause
                if not (error.wait_seconds or error.may_pass) or wait > self._seconds_left():
                    raise
                self.sleep(wait)
        return channel.send(self.book.farm_name, message)

    def _seconds_left(self) -> float:
        return self.seconds - (time.monotonic() - self._started)

    def _clock(self) -> datetime:
        return self.now + timedelta(seconds=time.monotonic() - self._started)


def _record_file(folder: Path, address: Address) -> Path:
    return stored_file(folder, f"sent-{address.key}.json")
