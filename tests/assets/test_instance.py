"""The farm's Dagster instance: where it is stored, what it reports, and what it forgets."""

import os
import time
from unittest import mock

import dagster as dg
import pytest

from turbine_dag.assets.adapter.instance import instance_ref, open_instance
from turbine_dag.assets.adapter.liveness import live_runs
from turbine_dag.assets.adapter.scope import Scope
from turbine_dag.assets.automation.outcomes import note_failed_runs
from turbine_dag.assets.automation.pruning import prune_runs
from turbine_dag.cli.launcher import use_embedded_instance
from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.unattended.health import read_health

pytestmark = pytest.mark.slow

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
MONTHS = dg.StaticPartitionsDefinition(["jan", "feb", "mar"])


@pytest.fixture
def use_farm(tmp_path):
    def use(name, settings=""):
        (tmp_path / name).mkdir(exist_ok=True)
        (tmp_path / name / "farm.toml").write_text(settings)
        use_embedded_instance(farm := Farm.open(tmp_path / name))
        return farm

    with mock.patch.dict(os.environ):
        yield use


@dg.asset(partitions_def=MONTHS, output_required=False)
def table(context):
    if "fail" in context.run.tags:
        raise dg.Failure("No luck.")
    yield dg.MaterializeResult()


def run(instance, month, *tags):
    options = {"tags": dict.fromkeys(tags, "yes"), "run_config": QUIET, "raise_on_error": False}
    return dg.materialize([table], instance=instance, partition_key=month, **options).run_id


@pytest.mark.parametrize(("name", "neighbour"), [("a%20b?#", "a b"), ('a[1] "风😀\\', "a1")])
def test_a_farm_of_any_name_has_its_own_settings_and_databases(use_farm, tmp_path, name, neighbour):
    (tmp_path / neighbour).mkdir()
    farm = use_farm(name)
    with open_instance() as instance:
        run(instance, "jan")
        assert type(instance.event_log_storage).__name__ != "SqliteEventLogStorage"
        assert instance.get_settings("nux") == {"enabled": False}
    assert {path.name for path in tmp_path.iterdir()} == {name, neighbour}
    assert not any((tmp_path / neighbour).iterdir())
    stored = {path.name for path in farm.dagster_home.rglob("*.db")}
    assert {"runs.db", "index.db", "schedules.db"} < stored


@pytest.mark.parametrize("name", ["plain", "a[1]"])
@pytest.mark.parametrize("text", [None, "", "# Nothing.", "nux: {}", "telemetry: {enabled: true}"])
def test_telemetry_is_off_whatever_happens_to_the_file(use_farm, name, text):
    settings = use_farm(name).dagster_home / "dagster.yaml"
    settings.unlink() if text is None else settings.write_text(text)
    use_farm(name)
    assert instance_ref().settings["telemetry"] == {"enabled": False}


@pytest.mark.parametrize("text", ["nux: [", "nuxx: 1", "just words"])
def test_a_broken_file_is_named(use_farm, text):
    (use_farm("farm").dagster_home / "dagster.yaml").write_text(text)
    with pytest.raises(InputError, match=r"dagster.yaml cannot be used.*delete it"):
        instance_ref()


def test_old_runs_go_and_every_partition_keeps_its_status(use_farm):
    farm = use_farm("farm")
    with open_instance() as instance:
        note_failed_runs(Scope(farm.folder), instance)
        outdated = [run(instance, "jan", "fail"), run(instance, "jan"), run(instance, "feb")]
        needed = [run(instance, "jan"), run(instance, "feb"), run(instance, "feb", "fail")]
        assert [note_failed_runs(Scope(farm.folder), instance) for _ in range(2)] == [True, False]
        (failure,) = read_health(farm.folder).open_episodes
        assert failure.condition.text == "A run failed. No luck."

        assert prune_runs(farm, instance) == 0
        assert prune_runs(use_farm("farm", "[automation]\nkeep_runs_days = 1e-9"), instance) == 3
        assert set(instance.get_run_ids()) == set(needed)
        status = instance.get_status_by_partition(table.key, ["jan", "feb", "mar"], MONTHS)
    assert [s and s.value for s in status.values()] == ["MATERIALIZED", "FAILED", None]
    assert [path for old in outdated for path in farm.dagster_home.rglob(f"{old}*")] == []


@pytest.mark.parametrize("is_cluster", [False, True])
def test_only_on_a_cluster_may_a_run_wait_for_hours_to_start(tmp_path, monkeypatch, is_cluster):
    with dg.instance_for_test() as instance:
        waiting = dg.DagsterRun("job", status=dg.DagsterRunStatus.STARTING)
        instance.add_run(waiting)
        sent, later = [], time.time() + 7200
        if is_cluster:
            instance.run_launcher.send_again = sent.append
        monkeypatch.setattr(
            "turbine_dag.assets.adapter.liveness.time", mock.Mock(time=lambda: later)
        )
        assert len(live_runs(instance, tmp_path)) == len(sent) == is_cluster
        assert instance.get_run_by_id(waiting.run_id).is_failure != is_cluster
