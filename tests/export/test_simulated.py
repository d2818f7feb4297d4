"""The filter and the commands on traces that the simulator drew."""

import subprocess
import sys

import numpy as np
import pytest
import sigmf
import xarray as xr

import tropolink

TERMINAL = {"height_m": 27, "antenna": {"diameter_m": 3}}
RADIO = {"frequency_ghz": 4.7, "bandwidth_mhz": 10, "tx_power_w": 1000, "cable_loss_db": 2}


def simulate(duration_s, rate_hz, ports=({},), speed_mps=0, wind_mps=20, carriers=1, out=None):
    terminal = TERMINAL | {"ports": list(ports)}
    place = {"range_km": 150, "bearing_deg": 90, "speed_mps": speed_mps, "heading_deg": 60}
    settings = {
        "duration_s": duration_s,
        "radio": RADIO | {"carrier_offsets_mhz": [30 * index for index in range(carriers)]},
        "transmitter": terminal,
        "receivers": [terminal | place | {"name": "ship"}],
        "atmosphere": {"cn2": 1e-14, "wind_mps": wind_mps, "wind_from_deg": 0},
        "links": [{"subcarriers": 1}],
        "output": {"taps": True, "tap_rate_hz": rate_hz, "tap_count": 16},
    }
    return tropolink.run(tropolink.Scenario.model_validate(settings), out)


def moving(rate_hz, out=None):
    return simulate(2, rate_hz, ports=[{}, {"across_m": 6.4}], speed_mps=10, out=out)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return moving(500, tmp_path_factory.mktemp("simulated"))


@pytest.mark.parametrize(
    ("rate_hz", "tone_hz", "start_s"), [(12e6, 4.9e6, 0.99), (1e6, -0.3e6, 0), (8e3, 1e3, 0)]
)
def test_a_tone_matches_the_response_between_stored_samples(
    stored, error_db, rate_hz, tone_hz, start_s
):
    # Expected: H(f, t) of the same seed stored 16 times as densely, which the filter never sees.
    dense = moving(8000).trace()
    link = tropolink.TraceFilter(stored, rate_hz, start_s=start_s)
    time_s = np.arange(min(link.max_samples, 240_000)) / rate_hz
    sent = np.exp(2j * np.pi * tone_hz * time_s)[:, None] * [1, 0.5j]
    received = np.concatenate([link.process(sent), link.flush()])
    step = round(rate_hz / 8000)
    taps = dense.taps[round(8000 * start_s) :][: len(sent) // step, 0]
    response = taps @ np.exp(-2j * np.pi * tone_hz * dense.delay_s)
    expected = np.einsum("nrt,nt->nr", response, sent[::step])
    assert error_db(received[::step][18:-18], expected[18:-18]) < -50


@pytest.fixture(scope="module")
def windy():
    """Eight carriers that fade apart, each for some 4,000 coherence times."""
    return simulate(100, 250, wind_mps=50, carriers=8)


@pytest.mark.parametrize("eb_n0_db", [0, 10, 20])
def test_uncoded_qpsk_has_the_rayleigh_bit_error_rate(windy, eb_n0_db):
    # 250 symbols a second see flat fading. The level is set from the log alone, so this also
    # holds the taps' scale, the cable loss and the noise to `snr_db`.
    trace, eb_n0 = windy.trace(), 10 ** (eb_n0_db / 10)
    snr = np.mean(10 ** (windy.channel.snr_db / 10)) * trace.bandwidth_hz / trace.rate_hz
    bits = np.random.default_rng(8).choice([-1.0, 1.0], (8, len(trace.taps), 2))
    errors = np.zeros(len(trace.taps))
    for carrier, pairs in enumerate(bits):
        link = tropolink.TraceFilter(windy, 250, carriers=[carrier], noise=True, seed=carrier)
        sent = np.sqrt(eb_n0 / snr) * pairs.view(complex)[:, 0]
        received = np.concatenate([link.process(sent), link.flush()])
        equalized = received * trace.taps[:, carrier, 0, 0].sum(axis=-1).conj()
        errors += (equalized.view(np.float32).reshape(-1, 2) * pairs < 0).mean(axis=1) / len(bits)
    each_second = errors.reshape(100, -1).mean(axis=1)
    standard_error = each_second.std(ddof=1) / np.sqrt(len(each_second))
    # The mean of Q(sqrt(2 g)) over an exponential g.
    expected = (1 - np.sqrt(eb_n0 / (1 + eb_n0))) / 2
    assert standard_error < 0.05 * expected
    assert errors.mean() == pytest.approx(expected, abs=4 * standard_error)


def command(*arguments):
    line = [sys.executable, "-m", "tropolink", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True)


def test_the_export_command_and_xarray_give_the_stored_taps(stored, tmp_path):
    done = command(
        "export", stored.folder, "--format", "sigmf", "-o", tmp_path / "a", "--rx-ports", "1,0"
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "1,000 samples at 500 Hz" in done.stdout
    recording = sigmf.fromfile(str(tmp_path / "a"))
    recording.validate()
    with xr.open_dataset(stored.folder / "taps.h5", group="ship", engine="h5netcdf") as ship:
        expected = ship.taps.isel(rx=[1, 0]).to_numpy()
    np.testing.assert_array_equal(recording.read_samples(), expected.reshape(1000, 64))


def test_the_apply_command_filters_a_file_and_refuses_a_longer_one(stored, tmp_path, error_db):
    np.ones(1000, np.complex64).tofile(tmp_path / "in.cf32")
    line = ["apply", stored.folder, tmp_path / "in.cf32", "--tx-ports", "1", "--remove-loss"]
    refused = command(*line, "--rate-hz", "400", "-o", tmp_path / "long")
    assert refused.returncode == 2 and "in.cf32 is longer than the trace" in refused.stderr
    assert len(refused.stderr.splitlines()) == 1 and len(list(tmp_path.iterdir())) == 1

    done = command(*line, "--rate-hz", "500", "-o", tmp_path / "out")
    recording = sigmf.fromfile(str(tmp_path / "out"))
    loss_db = recording.get_global_field("tropolink:removed_loss_db")
    assert f"a mean loss of {loss_db:.3f} dB" in done.stdout
    expected = stored.trace().taps[:, 0, :, 1].sum(axis=-1) * 10 ** (loss_db / 20)
    assert error_db(recording.read_samples(), expected) < -60
