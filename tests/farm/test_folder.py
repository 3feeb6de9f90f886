import re

import pytest

from turbine_dag import discovery
from turbine_dag.errors import InputError
from turbine_dag.farm.folder import Farm
from turbine_dag.farm.template import commented_defaults


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[qualty]", "no section [qualty]. Did you mean `quality`?"),
        ("[quality]\ngap_minute = 5", "[quality]: there is no setting `gap_minute`. Did you mean"),
        ("[quality]\nmin_coverage = 7", "`min_coverage = 7` will not do: it should be less than"),
        ('[farm]\ntimezone = "Mars"', "'Mars' is no time zone"),
        ("[farm\n", "line 1"),
        ('[[source]]\nkind = "scada"', "[[source]] number 1: `path` is missing"),
        (
            '[[source]]\nkind = "scada"\npath = "x"\ngap_minutes = 5',
            "belongs under the heading [quality]",
        ),
    ],
)
def test_a_bad_setting_is_named_with_its_place(tmp_path, text, message):
    (tmp_path / "farm.toml").write_text(text)
    with pytest.raises(InputError, match=f"farm.toml.*{re.escape(message)}"):
        Farm.open(tmp_path)


def test_a_folder_without_settings_is_no_farm(tmp_path):
    with pytest.raises(InputError, match="turbine-dag init"):
        Farm.open(tmp_path)


def test_uncommenting_the_defaults_changes_nothing(tmp_path):
    _, _, settings = commented_defaults().partition("\n")
    (tmp_path / "farm.toml").write_text(re.sub("(?m)^# ", "", settings))
    assert "\ngap_minutes = 60" in (tmp_path / "farm.toml").read_text()
    assert Farm.open(tmp_path).sections == {
        h: section() for h, section in discovery.sections().items()
    }


def test_every_setting_says_what_it_means():
    for heading, section in discovery.sections().items():
        assert [
            name for name, field in section.model_fields.items() if not field.description
        ] == [], heading
