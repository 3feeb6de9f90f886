from collections import defaultdict

from turbine_dag.signals import known_signals, own_temperature, registry, signal


def test_a_farms_own_temperature_is_known_by_its_name():
    name = own_temperature("generator", "bearing_shield")
    known = known_signals(["spare", name, "power_kw", "generator_air_temp_c"])
    assert [entry.name for entry in known] == ["power_kw", "generator__bearing_shield_c"]
    assert (known[1].component, known[1].label) == ("generator", "bearing shield")
    assert known[1].is_component_temperature
    assert known[1].range == signal("gearbox_oil_temp_c").range


def test_siblings_share_a_component():
    groups = defaultdict(list)
    for entry in registry().values():
        groups[entry.group].append(entry.component)
    del groups[None]
    assert groups["generator_stator"] == ["generator"] * 3
    assert all(len(parts) > 1 and len(set(parts)) == 1 for parts in groups.values())
