"""`format-1` is a result of a synthetic link that version 0.1.0 wrote. Never write it again:
it stands for the folders that users keep. Expected values are read from its files by other means.
"""

import csv
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import tropolink

FOLDER = Path(__file__).with_name("format-1")


@pytest.fixture(scope="module")
def result():
    return tropolink.load_result(FOLDER)


def test_the_summary_and_the_taps_open(result):
    assert result.summary == json.loads((FOLDER / "summary.json").read_text())
    assert (result.summary["format_version"], result.summary["complete"]) == (1, True)
    trace = result.trace("ship")
    assert (trace.taps.shape, trace.rate_hz, trace.bandwidth_hz) == ((300, 1, 2, 1, 8), 100, 1e6)
    with h5py.File(FOLDER / "taps.h5") as file:
        np.testing.assert_array_equal(trace.taps[:], file["ship/taps"])
        np.testing.assert_array_equal(trace.delay_s, file["ship/delay_s"])


@pytest.mark.parametrize("log", ["channel", "links", "outages", "events"])
def test_every_cell_of_the_logs_opens(result, log):
    with (FOLDER / f"{log}.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    for name in rows[0]:
        column, cells = getattr(result, log)[name], [row[name] for row in rows]
        if name in ("receiver", "mechanism", "link", "modcod", "kind", "detail"):
            assert column.tolist() == cells
        else:
            np.testing.assert_allclose(column, np.array(cells, float), rtol=1e-12)


def test_its_scenario_runs_again(result):
    again = tropolink.run(result.scenario)
    assert again.trace().taps.shape == result.trace().taps.shape
    np.testing.assert_allclose(again.channel.range_km, result.channel.range_km)


@pytest.mark.parametrize("format", ["sigmf", "matlab", "ns3", "mahimahi", "netem", "propsim"])
def test_it_exports(tmp_path, format):
    exported = tropolink.export_trace(FOLDER, format, tmp_path / "a", link="siso")
    assert exported.record["end_s"] == 3 and all(file.stat().st_size for file in exported.files)


def test_it_gets_a_report(tmp_path):
    copy = tropolink.load_result(shutil.copytree(FOLDER, tmp_path / "copy"))
    assert "A synthetic link, kept in format 1" in tropolink.write_report(copy).read_text("utf-8")
