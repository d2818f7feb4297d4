import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tropolink
from tropolink.scenario.examples import FOLDER, examples
from tropolink.scenario.loading import parse_override

TEXT = """\
duration_s = 5
[radio]
frequency_ghz = 4.7
bandwidth_mhz = 10
tx_power_w = 100
[[receivers]]
name = "ship"
range_km = 150
[[receivers]]
name = "van"
range_km = 120
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "link.toml"
    path.write_text(TEXT)
    return path


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            {"radio.frequency_ghz": 4700},
            "radio.frequency_ghz: must be at most 100 GHz, but is 4700",
        ),
        ({"receivers.1.height_m": -3}, "receivers[1].height_m: must be at least 0 metres"),
        ({"radio.frequency_mhz": 4700}, "did you mean frequency_ghz?"),
        ({"radio.bandwith_mhz": 10}, "did you mean bandwidth_mhz?"),
        ({"transmitter.diameter_m": 3}, "did you mean antenna.diameter_m?"),
        ({"radio.seed": 3}, "the top-level seed"),
        ({"atmosphere.sounding": "gone.txt"}, "gone.txt matches no file"),
        ({"links": [{"scheme": "mrc", "rx_ports": [0, 1]}]}, "rx_ports names 1"),
        ({"links.scheme": "mrcc"}, "'mrcc' is not a choice"),
        ({"receivers.van.name": "ship"}, "2 entries have the name 'ship'"),
        ({"receivers.2.range_km": 1}, "the list has 2 entries"),
        ({"receivers.boat.range_km": 1}, "no entry of the list is named 'boat'"),
        ({"receivers": {"range_km": 1}}, "write [[receivers]]"),
        ({"radio.tx_power_w": float("nan")}, "finite"),
        ({"radio.tx_power_w": True}, "radio.tx_power_w"),
        ({"radio.carrier_offsets_mhz": [0, 4700]}, "carrier_offsets_mhz reaches 4700 MHz"),
        ({"atmosphere.delta_n": -40}, "for dN/dh = -40 write 40"),
        ({"atmosphere.outer_scale_m": 30}, "[smallest, largest]"),
        ({"rain.field": 42}, "{ r001_mm_h = ... }"),
        ({"radio.frequency_ghz": "4,7"}, "decimal point"),
        ({"start": "16/08/2024"}, "such as 2024-08-16"),
        ({"duration_s": None}, "duration_s is missing"),
        ({"duration_s": 1e9}, "ticks, the limit"),
        ({"fading": "statistical", "output.taps": True}, "draws no taps"),
    ],
)
def test_bad_input_is_named(file, overrides, message):
    with pytest.raises(tropolink.InputError) as refusal:
        tropolink.load_scenario(file, overrides)
    assert str(refusal.value).startswith(str(file))
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tick_s = 0,5", "line 1.*decimal point"),
        ("tick_s = 5 s", "its unit is in the key"),
        ("name = patrol", "put text in quotes"),
        ('terrain = "C:\\Users\\dem.hgt"', "write paths with /"),
        ("a = " + "[" * 5000, "deep"),
        ("a = " + "[" * 40 + "]" * 40, "deep"),
        ("a" + ".a" * 50_000 + " = 1", "deep"),
    ],
    ids=range(7),
)
def test_bad_syntax_is_explained(tmp_path, line, message):
    (tmp_path / "bad.toml").write_text(f"{line}\n{TEXT}")
    with pytest.raises(tropolink.InputError, match=message):
        tropolink.load_scenario(tmp_path / "bad.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(file, tmp_path, encoding):
    (tmp_path / "saved.toml").write_text(TEXT, encoding, newline="\r\n")
    assert tropolink.load_scenario(tmp_path / "saved.toml") == tropolink.load_scenario(file)


def test_a_missing_table_and_a_study_are_told_apart(tmp_path):
    (tmp_path / "a.toml").write_text(TEXT.partition("[[receivers]]")[0])
    with pytest.raises(tropolink.InputError, match=r"add a \[\[receivers\]\] table"):
        tropolink.load_scenario(tmp_path / "a.toml")
    (tmp_path / "b.toml").write_text('scenario = "a.toml"\nseeds = 2')
    with pytest.raises(tropolink.InputError, match="is a study"):
        tropolink.load_scenario(tmp_path / "b.toml")


def test_default_names_are_numbered_and_yield_to_given_ones(file):
    receivers = [{"range_km": 150}, {"range_km": 200}]
    links = [{"scheme": "mrc"}, {"scheme": "mrc"}, {}, {"name": "siso"}]
    scenario = tropolink.load_scenario(file, {"receivers": receivers, "links": links})
    assert [each.name for each in scenario.receivers] == ["receiver", "receiver-2"]
    assert [each.name for each in scenario.links] == ["mrc", "mrc-2", "siso-2", "siso"]


def test_ports_may_be_numpy_integers(file):
    scenario = tropolink.load_scenario(file, {"links.rx_ports": list(np.arange(1))})
    assert scenario.links[0].rx_ports == (0,)


def test_a_long_list_is_refused_at_its_first_bad_entry(file):
    with pytest.raises(tropolink.InputError, match=r"cells\[0\]") as refusal:
        tropolink.load_scenario(file, {"rain.cells": [{"radius_km": 1}] * 1000})
    assert refusal.value.__context__.__context__.error_count() == 1


def test_a_very_wide_cell_is_uniform_rain(file):
    scenario = tropolink.load_scenario(file, {"rain.cells": [{"peak_mm_h": 10, "radius_km": 1e5}]})
    assert tropolink.rain_rate_mm_h(scenario, 0, [0, 150]) == pytest.approx(10, rel=1e-4)


def test_overrides_go_by_index_by_name_or_to_all(file):
    texts = ["receivers[0].range_km=90", "receivers.van.height_m=4", "name=2024"]
    texts += ["receivers.antenna.diameter_m=2", "links.adaptation=olla"]
    scenario = tropolink.load_scenario(file, dict(map(parse_override, texts)))
    assert [(r.range_km, r.height_m, r.antenna.diameter_m) for r in scenario.receivers] == [
        (90, 10, 2),
        (120, 4, 2),
    ]
    assert (scenario.name, scenario.links[0].adaptation) == ("2024", "olla")


@given(
    key=st.lists(st.sampled_from(["receivers", "0", "radio", "antenna", "ports", "links", "rain",
                                  "cells", "name", "start", "transmitter", "x", ""]), max_size=4),
    value=st.recursive(st.none() | st.floats() | st.integers() | st.text(max_size=5), st.lists),
)  # fmt: skip
def test_any_override_gives_a_scenario_or_an_input_error(file, key, value):
    try:
        scenario = tropolink.load_scenario(file, {".".join(key): value})
    except tropolink.InputError as refusal:
        assert "\n" not in str(refusal)
    else:
        assert scenario.receivers


@pytest.mark.parametrize("name", examples())
def test_bundled_scenarios_start_without_a_warning(name, recwarn):
    tick_s = tropolink.load_scenario(FOLDER / f"{name}.toml").tick_s
    scenario = tropolink.load_scenario(FOLDER / f"{name}.toml", {"duration_s": 2 * tick_s})
    assert tropolink.run(scenario).summary["complete"]
    assert not [str(warning.message) for warning in recwarn]
