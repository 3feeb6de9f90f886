from pathlib import Path
from types import SimpleNamespace

import pytest

from turbine_dag.lake import atomic


@pytest.mark.parametrize(("refusals", "expected"), [(3, "new"), (99, "old")])
def test_on_windows_a_file_that_a_reader_holds_is_waited_for(
    tmp_path, monkeypatch, refusals, expected
):
    path, pauses, replace = tmp_path / "table", [], Path.replace
    path.write_text("old")

    def replace_unless_held(draft, target):
        if len(pauses) < refusals:
            raise PermissionError(13, "Access is denied")
        replace(draft, target)

    monkeypatch.setattr(Path, "replace", replace_unless_held)
    monkeypatch.setattr(atomic, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(atomic, "time", SimpleNamespace(sleep=pauses.append))
    if expected == "old":
        with pytest.raises(PermissionError):
            atomic.write_atomically(path, "new")
    else:
        atomic.write_atomically(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == [expected]
