import pytest

from turbine_dag.farm.folder import Farm
from turbine_dag.ingest.catalogue import Catalogue
from turbine_dag.ingest.intake import take_in
from turbine_dag.ingest.survey import survey


@pytest.fixture
def run(tmp_path):
    """Writes `in/a.csv`, or removes it for None, and loads it with the settings given."""

    def run(text, settings="", kind="scada", name="a.csv"):
        path = tmp_path / "in" / name
        path.parent.mkdir(exist_ok=True)
        path.unlink(missing_ok=True) if text is None else path.write_text(text, "utf-8")
        (tmp_path / "farm.toml").write_text(f'[[source]]\nkind = "{kind}"\npath = "in"\n{settings}')
        farm = Farm.open(tmp_path)
        take_in(farm, survey(farm))
        return Catalogue.load(farm)

    return run
