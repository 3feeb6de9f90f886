import pytest

from turbine_dag.reading.lexicon.turbine_names import match_turbines


def test_spellings_across_files_take_the_first_ones_name():
    names, sentences = match_turbines([{"T01", "T10"}, {"T1", "WTG 10"}, {"wtg-001", "10"}], {})
    assert {s for s, name in names.items() if name == "T01"} == {"T01", "T1", "wtg-001"}
    assert {s for s, name in names.items() if name == "T10"} == {"T10", "WTG 10", "10"}
    assert len(sentences) == 4


@pytest.mark.parametrize("pair", [("A01", "B01"), ("T1-1", "T11"), ("T1A", "T1"), ("Ada", "Bo")])
def test_different_turbines_stay_apart(pair):
    assert match_turbines([{name} for name in pair], {}) == ({name: name for name in pair}, [])


@pytest.mark.parametrize("files", [[{"T01", "T1"}], [{"Hill 1"}, {"T01"}]])
def test_lookalikes_are_reported_and_left_apart(files):
    names, (sentence,) = match_turbines(files, {})
    assert len(set(names.values())) == 2
    assert "look alike" in sentence


def test_case_alone_never_makes_two_turbines():
    assert match_turbines([{"T01", "t01"}], {})[0] == {"T01": "T01", "t01": "T01"}


def test_given_names_join_and_part():
    assert match_turbines([{"Hill 1"}, {"T01"}], {"T01": "Hill 1"}) == (
        {"Hill 1": "Hill 1", "T01": "Hill 1"},
        [],
    )
    apart = {"T1": "T1", "WTG1": "WTG1"}
    assert match_turbines([{"T1"}, {"WTG1"}], apart) == (apart, [])
