"""Finds the turbine where no column names it: above the header, in headers, or in the path."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from pathlib import Path, PurePosixPath

from turbine_dag.errors import InputError
from turbine_dag.reading.lexicon.turbine_names import turbines_in
from turbine_dag.reading.lexicon.vocabulary import key, role_headers
from turbine_dag.reading.meaning.name_parts import reads_as
from turbine_dag.reading.notes import Notes, listed
from turbine_dag.reading.settings import Source

_LABELLED = re.compile(r"([^:=\t：]{1,40})[:=\t：]\s*([^\t]+)")  # noqa: RUF001
# Such as A07 or R80711, but not a quarter, week, financial year or version.
_CODE = re.compile(
    r"(?<![A-Za-z0-9])(?!(?:Q|H|W|KW|CW|FY|V|M|Y)\d)[A-Z]{1,4}-?\d{2,5}(?![A-Za-z0-9])"
)
_NOT_A_CODE = re.compile(r"(?:19|20)\d\d$")
_LAST_NUMBER = re.compile(r"(.*)[ _.](\d{1,3})((?:[ _.]\D*)?)")
_SEPARATORS = " _.:/|\\-,;"


def turbine_in_line(line: str) -> str | None:
    """The name in a line such as "Turbine: Kelmarsh 1"."""
    found = _LABELLED.match(line)
    is_turbine = found and role_headers("scada").get(key(found[1])) == "turbine"
    return found[2].strip(" ,;") or None if found and is_turbine else None


def turbine_of(
    path: Path,
    part: str,
    preamble: Sequence[str],
    source: Source,
    notes: Notes,
    remedy: Callable[[], str],
) -> str:
    """The one turbine of a table with no turbine column. `part` is its sheet or archive member."""
    if source.turbine:
        return source.turbine
    if source.turbine_pattern:
        whole = f"{path.absolute().as_posix()}/{part}".rstrip("/")
        matches = [match[1] for match in re.finditer(source.turbine_pattern, whole) if match[1]]
        if not matches:
            raise InputError("`turbine_pattern` finds no turbine in its path. Correct the pattern.")
        return matches[-1]
    if labelled := next(filter(None, map(turbine_in_line, preamble)), None):
        return labelled
    names = [("sheet or member name", name) for name in reversed(PurePosixPath(part).parts)]
    names.append(("file name", path.name))
    folders = [("folder name", folder.name) for folder in path.absolute().parents[:3]]
    title = ("title", " ".join(preamble))
    candidates = [(place, _plain_names(text)) for place, text in (*names, title, *folders)]
    candidates += [(place, _codes(text)) for place, text in (*names, *folders[:1])]
    for place, found in candidates:
        if len(set(found)) > 1:
            raise InputError(f"its {place} holds several turbines, {listed(found)}. {remedy()}")
        if found:
            notes.assume(f"the turbine is taken from the {place}")
            return found[0]
    raise InputError(f"neither a column nor its name says which turbine it is about. {remedy()}")


def _plain_names(text: str) -> list[str]:
    return re.findall(r"^turbine=(.+)", text) or turbines_in(text)


def _codes(text: str) -> list[str]:
    return [code for code in _CODE.findall(text) if not _NOT_A_CODE.search(code)]


def split_turbines(
    headers: Collection[str], is_signal: Callable[[str], bool]
) -> dict[str, tuple[str, str]]:
    """The turbine and signal in each header such as "T01 Power", if most headers are like that."""
    if numbered := _numbered_turbines(headers):
        return numbered
    found = {header: names[0] for header in headers if len(names := turbines_in(header)) == 1}
    if 2 * len(found) < len(headers):
        # Any other name counts if it stands beside a known signal, as another name does too.
        pairs = {pair for header in headers if (pair := _beside_signal(header, is_signal))}
        shared = Counter(key(signal) for _, signal in pairs)
        turbines = sorted({name for name, signal in pairs if shared[key(signal)] > 1}, key=len)
        found = {
            header: name
            for name in turbines
            for header in headers
            if name in header and re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", header)
        }
    split = {header: (name, _without(name, header, is_signal)) for header, name in found.items()}
    # Beside a plain "Power", "Temp T1" and "Temp T2" are sensors of one turbine.
    has_signal_inside = any(not rest or is_signal(rest) for _, rest in split.values())
    has_signal_beside = any(is_signal(header) for header in headers if header not in split)
    if has_signal_inside and len({name for name, _ in split.values()}) > 1:
        return split if 2 * len(split) >= len(headers) else {}
    is_most = 2 * len(split) > len(headers)
    return split if is_most and (has_signal_inside or not has_signal_beside) else {}


def _numbered_turbines(headers: Collection[str]) -> dict[str, tuple[str, str]]:
    """As in "active_power_3_avg": a turbine has one power, so the number must be the turbine."""
    split = {}
    numbers = defaultdict(set)
    for header in headers:
        if (found := _LAST_NUMBER.fullmatch(header)) and not turbines_in(header):
            split[header] = found[2], (found[1] + found[3]).strip(_SEPARATORS)
            numbers[split[header][1]].add(found[2])
    several = {label: found for label, found in numbers.items() if len(found) > 1}
    if 2 * sum(map(len, several.values())) <= len(headers):
        return {}
    powers = [found for label, found in several.items() if reads_as(label, "power_kw")]
    winds = [found for label, found in several.items() if reads_as(label, "wind_speed_ms")]
    if not powers or powers[0] not in winds:  # Else they may be phases, or a list of sensors.
        return {}
    return {header: pair for header, pair in split.items() if pair[0] in powers[0]}


def _without(turbine: str, header: str, is_signal: Callable[[str], bool]) -> str:
    # Vestas numbers its columns, as in "T01_Ambient Temp. Avg. (7)".
    before, _, after = re.sub(r" \(\d+\)$", "", header).partition(turbine)
    if before.endswith(("(", "[")):
        before, after = before[:-1], after[1:]
    before, after = before.strip(_SEPARATORS), after.strip(_SEPARATORS)
    both = f"{before} {after}".strip()
    # In "North.T01.Power" the first part is the site.
    return after if is_signal(after) and not is_signal(both) else both


def _beside_signal(header: str, is_signal: Callable[[str], bool]) -> tuple[str, str] | None:
    if len(header) > 200 or not re.search("[0-9]", header) or is_signal(header):
        return None
    for gap in re.finditer(f"[{re.escape(_SEPARATORS)}]+", header):
        left, right = header[: gap.start()], header[gap.end() :]
        for name, signal in ((left, right), (right, left)):
            if name[-1:].isdigit() and is_signal(signal):
                return name, signal
    return None
