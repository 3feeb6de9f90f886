"""Known tables written in random dialects read back unchanged; damaged ones never crash."""

import csv
import gzip
import io
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from turbine_dag.errors import InputError

ZONE = ZoneInfo("Europe/Berlin")
quick = settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])

TIME_WRITERS = [
    datetime.isoformat,
    lambda t: f"{t:%Y-%m-%d %H:%M:%S}",
    lambda t: f"{t:%d/%m/%Y %H:%M}",
    lambda t: f"{t.day}.{t.month}.{t.year} {t.hour}:{t.minute:02}",
    lambda t: f"{t.month}/{t.day}/{t.year} {t:%I:%M:%S %p}",
    lambda t: f"{t.year}/{t.month}/{t.day} {t:%H:%M}",
    lambda t: f"{t:%d-%b-%Y %H:%M}",
    lambda t: str(int(t.timestamp())),
    lambda t: f"{(t.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(days=1):.8f}",
]
NUMBER_WRITERS = [
    "{:.2f}".format,
    "{:,.2f}".format,
    "{:.6e}".format,
    lambda x: f"{x:.2f}".replace(".", ","),
    lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")),
    lambda x: f"{x:,.2f}".translate(str.maketrans(",.", " ,")),
]
# Ordinary days, and the nights on which clocks change.
starts = st.sampled_from(["2024-05-20 23:30", "2023-10-28 23:40", "2024-03-31 00:30"]).map(
    lambda text: datetime.fromisoformat(text).replace(tzinfo=UTC)
)


@st.composite
def files(draw, header, rows):
    """`rows` of text, times and numbers as the bytes of a CSV file."""
    write_time = draw(st.sampled_from(TIME_WRITERS))
    write_number = draw(st.sampled_from(NUMBER_WRITERS))

    def cell(value):
        if isinstance(value, datetime):
            return write_time(value.astimezone(ZONE))
        return write_number(value) if isinstance(value, float) else value or ""

    respell = draw(st.sampled_from([str, str.upper, lambda name: name.replace("_", " ").title()]))
    order = draw(st.permutations(range(len(header))))
    lines = [[*map(respell, header)], *([*map(cell, row)] for row in rows)]
    head, *body = [[line[place] for place in order] for line in lines]
    if draw(st.booleans()):
        body.reverse()
    for extra in draw(st.lists(st.sampled_from([head, [], [""] * len(head)]), max_size=2)):
        body.insert(draw(st.integers(0, len(body))), extra)
    title = draw(st.sampled_from([[], [["Export"], []], [["Made", "2024-06-01"], ["By", "me"]]]))
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t")),
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    ).writerows([*title, head, *body])
    content = text.getvalue().encode(
        draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )
    return gzip.compress(content, mtime=0) if draw(st.booleans()) else content


@st.composite
def scada_files(draw):
    start = draw(starts)
    values = st.none() | st.integers(-5_000, 300_000).map(lambda hundredths: hundredths / 100)
    rows = [
        (turbine, start + timedelta(minutes=10 * step), draw(values), float(step))
        for turbine in ("T01", "T02")
        for step in range(16)
    ]
    return rows, draw(files(["turbine", "time", "power_kw", "wind_speed_ms"], rows))


@st.composite
def event_files(draw):
    start = datetime(2024, 5, 20, 23, 30, tzinfo=UTC)
    messages = st.lists(
        st.sampled_from(["Öl", "65°C", "a,b", "x;y", '5"', "=1", "l\nm"]), min_size=1
    )
    rows = [
        (
            "T01",
            start + timedelta(minutes=7 * step),
            draw(st.none() | st.just(start + timedelta(hours=5))),
            f"0{step}",
            " ".join(draw(messages)),
        )
        for step in range(5)
    ]
    return rows, draw(files(["turbine", "start_time", "end_time", "code", "message"], rows))


@quick
@given(scada_files())
def test_scada_reads_back(read, written):
    rows, content = written
    frame = read(content, timezone=ZONE.key).frame
    assert frame.select("turbine", "time", "power_kw", "wind_speed_ms").rows() == rows


@quick
@given(event_files())
def test_events_read_back(read, written):
    rows, content = written
    assert read(content, "events", timezone=ZONE.key).frame[:, :5].rows() == rows


@quick
@given(event_files(), st.integers(0, 400), st.integers(0, 20), st.binary(max_size=8))
def test_damaged_text_is_read_or_refused_for_a_reason(read, written, place, length, noise):
    content = written[1]
    content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    try:
        frame = read(content[:place] + noise + content[place + length :], "events").frame
    except InputError as error:
        cause = error.__cause__
    else:
        cause = None
        assert not frame["start_time"].has_nulls()
    assert cause is None, "one of our own checks should have refused it"
