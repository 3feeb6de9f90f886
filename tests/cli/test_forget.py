from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from turbine_dag.cli.app import app


@pytest.mark.parametrize(
    ("flags", "first", "last"),
    [
        ("--from 2021-01-02 --to 2021-01-02", (2021, 1, 2), (2021, 1, 2, 23, 59, 59, 999_999)),
        ("--to 2021-01-02T00:00:00", (1, 1, 1), (2021, 1, 2)),
    ],
)
def test_a_bare_day_is_the_whole_day(tmp_path, make_farm, monkeypatch, flags, first, last):
    asked = []
    monkeypatch.setattr("turbine_dag.cli.update.update", lambda _: None)
    monkeypatch.setattr(
        "turbine_dag.ingest.forgetting.forget_files", lambda *given: asked.append(given[2:]) or []
    )
    command = ["forget", str(make_farm(tmp_path)), "a.csv", *flags.split()]
    assert "Add --kept" in str(CliRunner().invoke(app, command).exception)
    CliRunner().invoke(app, [*command, "--kept"], catch_exceptions=False)
    assert asked == [(True, (datetime(*first, tzinfo=UTC), datetime(*last, tzinfo=UTC)))]
