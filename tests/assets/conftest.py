import shutil

import dagster as dg
import pytest


class Ui:
    """A farm's definitions and an instance: what the UI launches, and what it then shows."""

    def __init__(self, folder, instance, prefix=""):
        from turbine_dag.assets.adapter.scope import Scope
        from turbine_dag.assets.deployment import definitions_of

        self.folder, self.instance, self.scope = folder, instance, Scope(folder.resolve(), prefix)
        self.defs = definitions_of(self.scope)

    def update(self, *selection):
        from turbine_dag.assets.automation.refresh import bring_up_to_date

        return bring_up_to_date(self.scope, self.instance, selection)[1]

    def materialise(self, *names, partition=None):
        job = self.defs.resolve_implicit_global_asset_job_def()
        return job.execute_in_process(
            {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            self.instance,
            partition_key=partition,
            raise_on_error=False,
            asset_selection=[self.scope.key(name) for name in names],
        )

    def metadata(self, name):
        """None if it was never materialised."""
        event = self.instance.get_latest_materialization_event(self.scope.key(name))
        return event and {k: v.value for k, v in event.asset_materialization.metadata.items()}

    def check(self, name, check):
        key = dg.AssetCheckKey(self.scope.key(name), check)
        return self.instance.get_latest_asset_check_evaluation_record(key).evaluation


@pytest.fixture(scope="session")
def open_ui():
    parsed = {}

    def open_farm(folder, prefix=""):
        """dbt parses our project once for all farms."""
        (folder / "cache").mkdir(exist_ok=True)
        for name, content in parsed.items():
            (folder / "cache" / name).write_bytes(content)
        ui = Ui(folder, dg.DagsterInstance.ephemeral(), prefix)
        parsed.update({file.name: file.read_bytes() for file in folder.glob("cache/dbt-nodes-*")})
        return ui

    return open_farm


@pytest.fixture(scope="session")
def tiny_farm(tmp_path_factory, make_farm, build_farm):
    """Two turbines, five days and no weather, built but for the marts. Copy it first."""
    at_once = "[automation]\nsettle_seconds = 0\n"
    folder = make_farm(
        tmp_path_factory.mktemp("tiny"), at_once, turbines=2, days=5, seed=2, plant=[]
    )
    settings = folder / "farm.toml"
    settings.write_text(settings.read_text().partition('\n[[source]]\nkind = "weather"')[0])
    shutil.rmtree(folder / "weather")
    build_farm(folder)
    return folder
