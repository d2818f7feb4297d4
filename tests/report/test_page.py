import json
import shutil

import numpy as np
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

import tropolink
from tropolink import InputError, TropolinkWarning
from tropolink.report import plot_timeline
from tropolink.report.page import picture
from tropolink.results.wording import number, percent


def test_it_opens_with_the_answer(stormy, drawn):
    opening = drawn[0].read_text().partition("<img")[0]
    for figures in stormy.summary["receivers"]["<script>"]["links"].values():
        assert f"<b>{figures['throughput_mbps']:#.3g}</b>" in opening
    assert "through <b>rain</b>" in opening


def test_a_notebook_shows_the_summary_as_text(stormy):
    shown = stormy._repr_html_()
    assert all(words in shown for words in ("Availability (%)", "path loss (dB)", "&lt;script&gt;"))
    assert "<script" not in shown
    assert "<img" not in shown


@given(st.floats(0, 1))
def test_a_share_reads_as_all_or_nothing_only_if_it_is(share):
    text = percent(share)
    if text[0] not in "<>":
        assert float(text) == pytest.approx(100 * share, rel=0.05)
        assert (float(text) == 100, float(text) == 0) == (share > 1 - 1e-12, share == 0)


def test_numbers_keep_three_digits():
    values = (0, 0.012345, 9.996, 1234.5, -42.42)
    assert list(map(number, values)) == ["0", "0.0123", "10.0", "1,234", "-42.4"]


def test_one_tick_of_a_stopped_run_whose_input_file_is_gone(tmp_path):
    (tmp_path / "route.csv").write_text("time_s,lat_deg,lon_deg\n0,0,1.5\n100,0.01,1.5\n")
    radio = {"frequency_ghz": 4.7, "bandwidth_mhz": 1, "tx_power_w": 1000}
    keys = {"radio": radio, "receivers": [{"track": tmp_path / "route.csv"}]}
    env = simpy.Environment()
    simulation = tropolink.Simulation(
        tropolink.Scenario.model_validate(keys), env, out=tmp_path / "run"
    )
    env.run(1.5)
    shutil.rmtree(tmp_path / "run/scenario-inputs")
    with pytest.warns(TropolinkWarning) as warned:
        page = tropolink.write_report(tmp_path / "run").read_text()
    assert ["incomplete" in str(each.message) for each in warned] == [True, False]
    assert all(words in page for words in ("This run is incomplete", "route.csv", "Against time"))
    assert 'alt="Side view' not in page
    assert simulation.duration_s == 100


def test_only_a_report_is_replaced(stormy, tmp_path):
    with pytest.raises(InputError, match="is not a report"):
        tropolink.write_report(stormy, stormy.folder / "links.csv")
    with pytest.raises(InputError, match="there is no folder"):
        tropolink.write_report(stormy, tmp_path / "none/report.html")


def test_a_long_run_draws_as_small_as_a_short_one_and_keeps_its_worst_tick(stormy, tmp_path):
    """The logs of the storm, repeated to 30,000 ticks, with one tick 60 dB down."""
    folder = shutil.copytree(stormy.folder, tmp_path / "long")
    summary = json.loads((folder / "summary.json").read_text())
    for name, links in (("channel", 1), ("links", 2)):
        header, *rows = (folder / f"{name}.csv").read_text().splitlines()
        cells = [row.split(",", 1)[1] for row in rows] * 1500
        if name == "channel":
            worst = (
                stormy.channel.iloc[:1].assign(rx_power_dbm=-190).to_csv(header=False, index=False)
            )
            cells[12_345] = worst.strip().split(",", 1)[1]
        lines = (f"{index // links * 2},{rest}" for index, rest in enumerate(cells))
        (folder / f"{name}.csv").write_text("\n".join([header, *lines]))
        summary["row_counts"][name] = len(cells)
    (folder / "summary.json").write_text(json.dumps(summary | {"simulated_s": 60_000}))

    figure = plot_timeline(tropolink.load_result(folder))
    level = next(axes for axes in figure.axes if "dBm" in axes.get_ylabel())
    assert level.dataLim.ymin == -190
    assert max(np.size(line.get_xdata()) for axes in figure.axes for line in axes.lines) <= 600
    assert len(picture(figure, "")) < 300_000
