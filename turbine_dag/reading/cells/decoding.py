"""Turns a stream of bytes in any encoding into blocks of whole UTF-8 lines."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import IO

from turbine_dag.errors import InputError
from turbine_dag.reading import limits
from turbine_dag.reading.notes import Notes, quoted

_CHUNK_BYTES = 2**18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = re.compile(r"[À-ÿŒœŠšŽž°ºª²³µ±€£§©®«»·½¼¿´–—‘’“”„…•™‰\xa0]")  # noqa: RUF001
_ESCAPED_AS_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_CHINESE_SIGNS = "，。：；（）、℃°％－／【】　"  # noqa: RUF001
# Both standards put their everyday characters in one range of codes.
_EVERYDAY = {"gb18030": (b"\xb0\xa1", b"\xd7\xf9", 0xA1), "cp950": (b"\xa4\x40", b"\xc6\x7e", 0x40)}


def text_blocks(
    stream: IO[bytes], size: int, packed: int, declared: str | None, notes: Notes
) -> Iterator[bytes]:
    """UTF-8 blocks of about `size` bytes. Only the last may end without a line break."""
    legacy = declared
    for block in _whole_lines(_narrow_chunks(stream, min(size, _CHUNK_BYTES), packed), size):
        if not block.isascii():
            block, legacy = _as_utf8(block.replace(codecs.BOM_UTF8, b""), legacy, notes)
        yield block


def _narrow_chunks(stream: IO[bytes], size: int, packed: int) -> Iterator[bytes]:
    """Chunks in which a line break is the byte 10, as it is not in UTF-16 or from an old Mac."""
    chunk = stream.read(size)
    wide = _wide_encoding(chunk[:400])
    decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
    unpacked = 0
    while chunk:
        unpacked += len(chunk)
        limits.check_unpacked(unpacked, packed)
        if decoder:
            chunk = decoder.decode(chunk).encode()
        if b"\0" in chunk:  # Loggers leave these where the power failed.
            chunk = chunk.replace(b"\0", b"")
        yield chunk if b"\n" in chunk else chunk.replace(b"\r", b"\n")
        chunk = stream.read(size)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _whole_lines(chunks: Iterator[bytes], size: int) -> Iterator[bytes]:
    """Small chunks go into one buffer, which becomes the block without being copied."""
    pending = io.BytesIO()
    for chunk in chunks:
        pending.write(chunk)
        if pending.tell() < size:
            continue
        _check_line_length(pending.getvalue())
        if cut := _last_record_end(pending.getvalue()):
            rest = pending.getvalue()[cut:]
            pending.truncate(cut)
            yield pending.getvalue()
            pending = io.BytesIO()
            pending.write(rest)
    if pending.tell():
        _check_line_length(pending.getvalue())
        yield pending.getvalue()


def _check_line_length(text: bytes) -> None:
    start = 0
    while len(text) - start > limits.LINE_BYTES:
        start = text.rfind(b"\n", start, start + limits.LINE_BYTES + 1) + 1
        if not start:
            raise InputError(
                f"it has a line of over {limits.LINE_BYTES // 10**6} MB, the limit. "
                "Export it as a table with one row on each line."
            )


def _last_record_end(text: bytes) -> int:
    """The place after the last line break that is outside quotes, as far as can be told."""
    last = cut = text.rfind(b"\n") + 1
    quotes = text.count(b'"', 0, cut) if b'"' in text else 0
    for _ in range(100):
        if quotes % 2 == 0:
            return cut or last
        earlier = text.rfind(b"\n", 0, cut - 1) + 1
        quotes -= text.count(b'"', earlier, cut)
        cut = earlier
    return last  # The odd quote is a stray one.


def _as_utf8(block: bytes, legacy: str | None, notes: Notes) -> tuple[bytes, str | None]:
    """The block in UTF-8, and the legacy encoding if one is known by now."""
    valid = block.decode("utf-8", "ignore")
    invalid = len(block) - len(valid.encode())
    if not invalid:
        return block, legacy
    if legacy is None and invalid > len(valid) - len(valid.encode("ascii", "ignore")):
        lines = dict.fromkeys(line for line in block.split(b"\n") if not line.isascii())
        legacy = _legacy_encoding(b"\n".join(islice(lines, 300))[:100_000])
    if legacy is None or legacy == "cp1252":
        # Bytes that form UTF-8 stay that: two programs may have written to one file.
        text = block.decode("utf-8", "surrogateescape").translate(_ESCAPED_AS_WESTERN)
    else:
        text = block.decode(legacy, "replace")
    notes.assume(f"text that is not UTF-8 is read as {legacy or 'cp1252'}")
    notes.count("unreadable characters, replaced", text.count("\ufffd"))
    return text.encode(errors="replace"), legacy


def _legacy_encoding(sample: bytes) -> str:
    """Windows-1252, GBK or Big5, whichever gives everyday characters.

    General detectors need more text than the few words of a header, so they only advise here.
    """
    escaped = sample.decode("utf-8", "surrogateescape")
    runs = [run.translate(_ESCAPED_AS_WESTERN) for run in re.findall("[\udc80-\udcff]+", escaped)]
    western = sum(len(_WESTERN.findall(run)) for run in runs if len(run) <= 3)
    is_western = western >= 0.9 * sum(map(len, runs))
    # "°C" is also one Chinese character, so against Western text only whole words count.
    shares = {name: _everyday_share(sample, name, 2 if is_western else 1) for name in _EVERYDAY}
    best = max(shares, key=shares.__getitem__)
    if shares[best] >= 0.7 and shares[best] > min(shares.values()):
        return best
    if is_western and shares[best] < 0.7:
        return "cp1252"
    from charset_normalizer import from_bytes

    likely = from_bytes(sample).best()
    line = sample.split(b"\n")[0].decode("ascii", "replace")
    raise InputError(
        f"the encoding of {quoted(line)} cannot be told. Set `encoding` "
        f"(perhaps {likely.encoding if likely else 'cp1252'}), or save the file as UTF-8."
    )


def _everyday_share(sample: bytes, encoding: str, shortest_word: int) -> float:
    low, high, lowest_second_byte = _EVERYDAY[encoding]

    def is_everyday(character: str) -> bool:
        code = character.encode(encoding, "replace")
        in_range = len(code) == 2 and low <= code <= high and code[1] >= lowest_second_byte
        return in_range or character in _CHINESE_SIGNS

    runs = re.findall(r"[^\0-\x7f]+", sample.decode(encoding, "replace"))
    everyday = sum(
        is_everyday(c) for run in runs if len(run) >= shortest_word or run in "℃°" for c in run
    )
    return everyday / max(1, sum(map(len, runs)))
