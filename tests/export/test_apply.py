import json

import numpy as np
import pytest
import sigmf

from tropolink.errors import InputError
from tropolink.export.apply import apply_trace
from tropolink.export.formats import export_trace

TIME_S = np.arange(40_000) / 1e6
TONE = 0.5 * np.exp(2j * np.pi * 0.2e6 * TIME_S)


def write_sigmf(stem, samples, datatype="cf32_le", **fields):
    samples.tofile(f"{stem}.sigmf-data")
    core = {"core:datatype": datatype, "core:version": "1.0.0", "core:sample_rate": 1e6} | fields
    meta = {"global": core, "captures": [{"core:sample_start": 0}], "annotations": []}
    stem.with_suffix(".sigmf-meta").write_text(json.dumps(meta))
    return stem.with_suffix(".sigmf-meta")


@pytest.fixture
def check(channel, error_db):
    """That a recording holds the tone times H(f, t) of the closed form, given each port's share."""

    def recording_at(path, shares):
        recording = sigmf.fromfile(str(path))
        recording.validate()
        assert recording.get_global_field("core:sample_rate") == 1e6
        expected = channel.response(TIME_S, 0.2e6)[:, 0] @ shares * TONE[:, None]
        assert error_db(recording.read_samples()[30:-30], expected[30:-30]) < -48

    return recording_at


@pytest.mark.parametrize("name", ["in", "in.sigmf-meta", "in.sigmf-data"])
def test_two_channels_of_sigmf(result, tmp_path, check, name):
    samples = np.outer(TONE, [1, -1j]).astype("<c8")
    write_sigmf(tmp_path / "in", samples, **{"core:num_channels": 2})
    apply_trace(result, tmp_path / name, tmp_path / "out")
    check(tmp_path / "out", [1, -1j])


def test_one_channel_of_integers_goes_to_the_first_port(result, tmp_path, check):
    samples = np.round(TONE.view(float) * 2**15).astype(">i2")
    apply_trace(result, write_sigmf(tmp_path / "in", samples, "ci16_be"), tmp_path / "out")
    check(tmp_path / "out", [1, 0])


def test_an_archive_and_a_collection(result, tmp_path, check):
    for name, share in (("a", 1), ("b", 2)):
        write_sigmf(tmp_path / name, (share * TONE).astype("<c8"))
    sigmf.fromfile(str(tmp_path / "b")).archive(str(tmp_path / "packed.sigmf"))
    apply_trace(result, tmp_path / "packed.sigmf", tmp_path / "one", tx_ports=[1])
    check(tmp_path / "one", [0, 2])
    both = sigmf.SigMFCollection(["a.sigmf-meta", "b.sigmf-meta"], base_path=tmp_path)
    both.tofile(str(tmp_path / "both"))
    apply_trace(result, tmp_path / "both.sigmf-collection", tmp_path / "two")
    check(tmp_path / "two", [1, 2])


def test_raw_samples_need_their_rate_and_ports(result, tmp_path, check):
    np.outer(TONE, [1, 2]).astype("<c8").tofile(tmp_path / "in.cf32")
    with pytest.raises(InputError, match="--tx-ports 0,1 if they interleave"):
        apply_trace(result, tmp_path / "in.cf32", tmp_path / "out", rate_hz=1e6)
    with pytest.raises(InputError, match="give --rate-hz"):
        apply_trace(result, tmp_path / "in.cf32", tmp_path / "out", tx_ports=[1, 0])
    apply_trace(result, tmp_path / "in.cf32", tmp_path / "out", rate_hz=1e6, tx_ports=[1, 0])
    check(tmp_path / "out", [2, 1])


@pytest.mark.parametrize(
    ("samples", "fields", "options", "message"),
    [
        (TONE, {}, {"start_s": 3.99}, "in.sigmf-meta is longer than the trace"),
        (TONE[:9], {"core:sample_rate": 100}, {}, "too low for the Doppler"),
        (TONE, {}, {"rate_hz": 2e6}, "states a rate of 1e"),
        (TONE, {"core:sample_rate": None}, {}, "no core:sample_rate"),
        (TONE, {"core:sample_rate": "fast"}, {}, "cannot be read"),
        (TONE, {"core:datatype": "cq7"}, {}, "cannot be read"),
        (TONE, {"core:num_channels": 4}, {}, r"4 channel\(s\) for the transmit ports \[0, 1\]"),
        (TONE[:0], {}, {}, "in.sigmf-meta"),
        (np.append(TONE, np.nan), {}, {}, "sample 40000 is not a finite"),
    ],
)
def test_bad_input_leaves_no_file(result, tmp_path, samples, fields, options, message):
    path = write_sigmf(tmp_path / "in", samples.astype("<c8"), **fields)
    with pytest.raises(InputError, match=message):
        apply_trace(result, path, tmp_path / "out", **options)
    assert {file.stem for file in tmp_path.iterdir()} == {"in"}


def test_other_files_are_not_taken_for_samples(result, tmp_path):
    np.save(tmp_path / "in.npy", TONE.astype("<c8"))
    (tmp_path / "odd.cf32").write_bytes(bytes(13))
    export_trace(result, "sigmf", tmp_path / "taps")
    for name, message in [
        ("in.npy", "neither SigMF nor raw"),
        ("odd.cf32", "not a whole number"),
        ("taps", "holds channel taps"),
        ("absent", "does not exist"),
    ]:
        with pytest.raises(InputError, match=message):
            apply_trace(result, tmp_path / name, tmp_path / "out", rate_hz=1e6, link="main")


def test_names_that_start_with_a_tilde(result, tmp_path, check, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_sigmf(tmp_path / "~in", TONE.astype("<c8"))
    apply_trace(result, "~in", "~out")
    check(tmp_path / "~out", [1, 0])
    assert export_trace(result, "matlab", "~a.mat").files[0].samefile(tmp_path / "~a.mat")


def test_the_input_is_never_overwritten(result, tmp_path):
    write_sigmf(tmp_path / "in", TONE.astype("<c8"))
    with pytest.raises(InputError, match="is an input"):
        apply_trace(result, tmp_path / "in", tmp_path / "in", force=True)
