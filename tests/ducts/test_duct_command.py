"""`tropolink duct`, and the bundled scenario."""

import sys
from pathlib import Path

import pandas as pd
import pytest

import tropolink
from tropolink.cli import main
from tropolink.ducts import map_duct

SCENARIO = Path(__file__).parents[2] / "scenarios" / "duct.toml"


@pytest.fixture
def duct(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder; gives its status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(options):
        monkeypatch.setattr(sys, "argv", ["tropolink", "duct", str(SCENARIO), *options.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, "".join(capsys.readouterr())

    return run


def test_picture_and_table(duct, tmp_path):
    status, text = duct("-o map.png -o map.csv --range-km 100 --height-m 60")
    assert status == 0
    assert "within 2.83 mrad" in text  # sqrt(2e-6 * 8 / 30 * 15)
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    far = pd.read_csv(tmp_path / "map.csv").query("range_km == 100")
    assert far.query("height_m < 30").loss_db.min() < 152.4 < far.loss_db.iloc[-1]  # free space


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-o map.jpg", ".png"),
        ("--receiver boat", "choose from ship"),
        ("--time-s 5000", "0 to 1800"),
        ("--range-km -3", "range_km is -3"),
        ("--set duct.kind=elevated --set duct.model=statistical", "fitted to surface ducts"),
        ("-o new.csv -o old.csv", "--force"),
    ],
)
def test_bad_input_leaves_nothing(duct, tmp_path, options, words):
    (tmp_path / "old.csv").write_text("mine")
    status, text = duct(options)
    assert status == 2
    assert words in text
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"old.csv": "mine"}


def test_before_the_duct_forms_the_ship_is_in_shadow():
    assert map_duct(tropolink.load_scenario(SCENARIO), time_s=0).rx_loss_db > 240


def test_the_modem_follows_the_bundled_duct():
    faster = {"tick_s": 60, "fading": "statistical", "links": [{"name": "one dish"}]}
    result = tropolink.run(tropolink.load_scenario(SCENARIO, faster))
    assert result.channel.mechanism.iloc[[0, 16, -1]].tolist() == ["scatter", "duct", "scatter"]
    rates = result.links.query("link == 'one dish'").throughput_mbps.to_numpy()
    assert rates[16] > 1.5 * max(rates[0], rates[-1])
    kinds = result.events.kind
    assert kinds[kinds.str.startswith("duct")].tolist() == ["duct-formed", "duct-gone"]
