"""Tap samples a second from `tropolink.stream`, against complex64 noise shaped by FFT in NumPy.

    python -m analysis.bench_stream

Sionna's TDL model joins the comparison if it is installed. Everything runs on one thread.
"""

import importlib.util
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import tropolink
from tropolink.scenario.loading import overridden

RATE_HZ, TAPS, PORTS = 2000, 16, 2
DURATION_S = 600
REPEATS = 15
_TERMINAL = {"height_m": 27, "ports": [{}, {"across_m": 6.4}]}


def moving_link(changes: dict[str, Any] | None = None) -> tropolink.Scenario:
    """A 2x2 link in the default weather, with the receiver moving at an angle to the path."""
    keys = {
        "duration_s": DURATION_S,
        "radio": {"frequency_ghz": 4.7, "bandwidth_mhz": 10, "tx_power_w": 1000},
        "transmitter": _TERMINAL,
        "receivers": [_TERMINAL | {"range_km": 150, "speed_mps": 10, "heading_deg": 45}],
        "output": {"tap_rate_hz": RATE_HZ, "tap_count": TAPS},
    }
    return tropolink.Scenario.model_validate(overridden(keys, changes or {}))


def streamed(scenario: tropolink.Scenario) -> int:
    """The count of tap samples, set-up included."""
    return sum(block.taps.size for block in tropolink.stream(scenario))


def shaped_noise(length: int) -> int:
    """The cheapest form of the method: draw the noise as a spectrum, and transform only once."""
    random = np.random.default_rng(1)
    shape = np.exp(-0.25 * (np.fft.fftfreq(length, 1 / RATE_HZ) / 2.0) ** 2).astype(np.float32)
    count = 0
    for _ in range(max(60 * RATE_HZ // length, 1)):
        noise = random.standard_normal((PORTS * PORTS * TAPS, 2 * length), np.float32)
        count += np.fft.ifft(noise.view(np.complex64) * shape).size
    return count


def sionna_tdl(length: int) -> Callable[[], int]:
    import torch
    from sionna.phy.channel.tr38901 import TDL

    torch.set_num_threads(1)
    model = TDL("A", 50e-9, 4.7e9, min_speed=10.0, num_rx_ant=PORTS, num_tx_ant=PORTS)
    return lambda: sum(model(1, length, RATE_HZ)[0].numel() for _ in range(max(4000 // length, 1)))


def samples_per_s(job: Callable[[], int]) -> float:
    start_s = time.perf_counter()
    return job() / (time.perf_counter() - start_s)


def main() -> None:
    scenario = moving_link()
    streamed(moving_link({"duration_s": 10}))  # compiles
    jobs = {("tropolink.stream", RATE_HZ): lambda: streamed(scenario)}
    for length in (2048, 8192, 65536):
        jobs["NumPy FFT", length] = lambda length=length: shaped_noise(length)
    if importlib.util.find_spec("sionna"):
        jobs |= {("Sionna TDL", n): sionna_tdl(n) for n in (64, 128, 256, 512, 1024, 2048, 8192)}

    # Rounds take turns, so that a change in the machine's speed falls on all alike.
    rounds = [{key: samples_per_s(job) for key, job in jobs.items()} for _ in range(REPEATS)]
    rates = {key: float(np.median([each[key] for each in rounds])) for key in jobs}
    ours = rates["tropolink.stream", RATE_HZ]
    for name in dict.fromkeys(name for name, _ in rates):
        best = max((key for key in rates if key[0] == name), key=rates.__getitem__)
        print(
            f"{name:<17} {rates[best] / 1e6:7.1f} million tap samples a second in blocks of "
            f"{best[1]:>5}; tropolink is {ours / rates[best]:.1f} times that"
        )


if __name__ == "__main__":
    main()
