"""Keysight PROPSIM `.asc` files, as public exporters write them. Untested on hardware."""

import itertools

import numpy as np

from tropolink.errors import InputError
from tropolink.export.excerpt import Excerpt
from tropolink.export.files import Exported, Target, write_json

_MAX_TAPS = 48


def write_propsim(excerpt: Excerpt, target: Target, rate_hz: float | None) -> Exported:
    """A file for each pair of ports, with a line of (delay, real, imaginary) for each instant."""
    tap_count = len(excerpt.delay_s)
    if tap_count > _MAX_TAPS:
        raise InputError(
            f"the trace has {tap_count} taps and PROPSIM takes {_MAX_TAPS}; "
            "run again with a smaller output.tap_count or radio.bandwidth_mhz"
        )
    path = target.path
    pairs = list(itertools.product(excerpt.rx_ports, excerpt.tx_ports))
    files = [path.with_stem(f"{path.stem}_rx{rx}_tx{tx}") for rx, tx in pairs]
    files = [*(files if len(pairs) > 1 else [path]), target.beside(".json")]
    record = excerpt.record(rate_hz)
    header = _header(excerpt, record["sample_count"], record["rate_hz"])
    line = "\t".join(f"{1e9 * delay:.9g}\t%.8e\t%.8e" for delay in excerpt.delay_s) + "\n"
    size_bytes = len(pairs) * record["sample_count"] * tap_count * 40
    with target.writing(files, size_bytes) as (*parts, notes):
        for part in parts:
            part.write_bytes(header.encode())
        for taps in excerpt.blocks(rate_hz):
            by_pair = taps.reshape(len(taps), len(pairs), tap_count).swapaxes(0, 1)
            for part, rows in zip(parts, by_pair, strict=True):
                values = rows.ravel().view(np.float32).tolist()
                with part.open("ab") as file:
                    file.write((line * len(rows) % tuple(values)).encode())
        write_json(notes, record)
    return Exported(files, record, "This format is untested on hardware.")


def _header(excerpt: Excerpt, count: int, rate_hz: float) -> str:
    # Samples per half wavelength of travel, at the speed that gives the widest Doppler.
    reach_hz = excerpt.doppler_reach_hz(with_shift=not excerpt.removes_doppler)
    density = rate_hz / (2 * max(reach_hz, rate_hz / 2000))
    lines = [
        "***** Header *****",
        f"{count} CIRs",
        f"{len(excerpt.delay_s)} Taps/CIR",
        f"{excerpt.frequency_hz[0]:.0f} Carrier_Frequency",
        "Route_Open",
        "CIRUpdateRate_Locked",
        "CarrierFrequency_Locked",
        "5 Delay_Resolution",
        f"{density:.6g} Sample_Density",
        f"{rate_hz:.10g} CIR_Update_Rate",
        "***** Tap data *****",
        "\t".join(["Delay\tRe\tIm"] * len(excerpt.delay_s)),
    ]
    return "\n".join(lines) + "\n"
