import errno
import itertools

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tropolink.results import store as store_module
from tropolink.results.store import TapStore
from tropolink.results.trace import Trace
from tropolink.results.transaction import StagedFile

NAMES = ["ship", "001"]
TAPS = np.random.default_rng(3).standard_normal((2, 6000, 1, 2, 1, 8), np.float32).view("c8")


@pytest.fixture(autouse=True, scope="module")
def small_chunks():
    """Of 32 samples, so that a short trace makes HDF5's index of chunks split."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(store_module, "_CHUNK_BYTES", 2048)
        yield


def new_store(path):
    store = TapStore()
    for name in NAMES:
        template = Trace(TAPS[0, :0], 5e-8 * np.arange(4), 100.0, np.array([4.7e9]), 1e7)
        store.open(name, template, TAPS.shape[1])
    store.create(path)
    return store


def add(store, first, end):
    for name, taps in zip(NAMES, TAPS, strict=True):
        store.add(name, taps[first:end])


def stored(path):
    with h5py.File(path) as file:
        return [file[name]["taps"][:] for name in NAMES]


@given(flushes=st.sets(st.integers(0, 39), max_size=6))
def test_the_bytes_do_not_depend_on_when_the_file_is_flushed(tmp_path_factory, flushes):
    contents = []
    for when in (set(), flushes):
        path = tmp_path_factory.getbasetemp() / "flushed.h5"
        store = new_store(path)
        for tick in range(40):
            add(store, 150 * tick, 150 * (tick + 1))
            if tick in when:
                store.write(path)
        store.write(path)
        contents.append(path.read_bytes())
    assert contents[0] == contents[1]
    np.testing.assert_array_equal(stored(path), TAPS)


def test_xarray_finds_named_axes(tmp_path):
    store = new_store(tmp_path / "taps.h5")
    add(store, 0, 70)
    store.write(tmp_path / "taps.h5")
    with xr.open_dataset(tmp_path / "taps.h5", group="001", engine="h5netcdf") as trace:
        assert trace.taps.dims == ("time", "carrier", "rx", "tx", "tap")
        np.testing.assert_array_equal(trace.taps, TAPS[1, :70])
        assert trace.taps.isel(tap=3).delay_s == 3 * 5e-8
        assert trace.rate_hz == 100


@pytest.mark.parametrize(("kept", "added"), [(50, 20), (2040, 100), (3850, 100)])
def test_flushed_taps_survive_a_kill_between_any_two_writes(tmp_path, monkeypatch, kept, added):
    path, write_at = tmp_path / "taps.h5", StagedFile._write_at
    for allowed in itertools.count():
        store = new_store(path)
        add(store, 0, kept)
        store.write(path)
        add(store, kept, kept + added)
        writes = itertools.count()

        def until_killed(*arguments, writes=writes, allowed=allowed):
            if next(writes) < allowed:
                write_at(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(StagedFile, "_write_at", until_killed)
            store.write(path)
        for taps, expected in zip(stored(path), TAPS, strict=True):
            assert len(taps) in (kept, kept + added)
            np.testing.assert_array_equal(taps, expected[: len(taps)])
        if next(writes) <= allowed:
            break
    assert allowed > 5 and len(taps) == kept + added


def test_a_failed_write_leaves_the_file_as_it_was(tmp_path, monkeypatch):
    path, write_at = tmp_path / "taps.h5", StagedFile._write_at
    store = new_store(path)
    add(store, 0, 100)
    store.write(path)
    before = path.read_bytes()

    def until_full(file, offset, data):
        if offset > len(before) + 10_000:
            raise OSError(errno.ENOSPC, "No space left on device")
        write_at(file, offset, data)

    monkeypatch.setattr(StagedFile, "_write_at", until_full)
    add(store, 100, 6000)
    with pytest.raises(OSError, match="No space"):
        store.write(path)
    assert path.read_bytes() == before
