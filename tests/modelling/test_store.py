import argparse

import numpy as np
import pytest

from turbine_dag.errors import InputError
from turbine_dag.modelling import store
from turbine_dag.modelling.store import StoredModel

MODEL = StoredModel("weights", "Some numbers.")


def test_a_model_comes_back_as_it_was_saved(tmp_path):
    MODEL.save({"slopes": np.array([0.1, 0.2])}, tmp_path, "T/1")
    assert MODEL.load(tmp_path, "T/1")["slopes"].tolist() == [0.1, 0.2]
    assert MODEL.load(tmp_path) is None


def test_a_model_from_other_library_versions_is_not_read(tmp_path, monkeypatch):
    MODEL.save([1], tmp_path)
    monkeypatch.setattr(store, "_version", lambda _: "0.1")
    assert MODEL.load(tmp_path) is None


def test_a_damaged_file_is_not_read(tmp_path):
    path = MODEL.save([1], tmp_path)
    path.write_bytes(path.read_bytes()[:40])
    assert MODEL.load(tmp_path) is None


def test_a_file_with_a_foreign_type_is_refused(tmp_path):
    MODEL.save(argparse.Namespace(x=1), tmp_path)
    with pytest.raises(InputError, match=r"argparse\.Namespace"):
        MODEL.load(tmp_path)
