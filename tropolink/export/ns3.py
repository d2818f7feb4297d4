"""Fading traces for ns-3's `TraceFadingLossModel`."""

import numpy as np

from tropolink.errors import InputError
from tropolink.export.excerpt import Excerpt
from tropolink.export.files import Exported, Target, write_json

_RATE_HZ = 1000.0
"""The model plays no other rate correctly."""
_BLOCK_HZ = 180e3
_MAX_BLOCKS = 100
_CELL, _CELL_BYTES = "%8.3f ", 9


def write_ns3(excerpt: Excerpt, target: Target, block_count: int | None) -> Exported:
    """A line for each resource block: the power gain at its centre in dB, every millisecond."""
    excerpt.require_rate(_RATE_HZ, with_shift=False, cure="ns-3 plays no other; use sigmf")
    bandwidth_hz = excerpt.trace.bandwidth_hz
    most = min(max(int(bandwidth_hz / _BLOCK_HZ), 1), _MAX_BLOCKS)
    if block_count is None:
        block_count = min(max(int(bandwidth_hz / 200e3), 1), most)  # LTE fills 90 % of a channel.
    if not 1 <= block_count <= most:
        raise InputError(
            f"{block_count} resource blocks do not fit the trace's {bandwidth_hz / 1e6:g} MHz or "
            f"ns-3's limit of {_MAX_BLOCKS}; choose from 1 to {most}"
        )
    offsets_hz = (np.arange(block_count) - (block_count - 1) / 2) * _BLOCK_HZ
    phasors = np.exp(-2j * np.pi * np.outer(offsets_hz, excerpt.delay_s))
    count = excerpt.sample_count(_RATE_HZ)
    line_bytes = count * _CELL_BYTES + 1
    attributes = {
        "TraceFilename": str(target.path),
        "RbNum": block_count,
        "SamplesNum": count,
        "TraceLength": f"{count}ms",
        "WindowSize": f"{count}ms",
    }
    record = excerpt.record(_RATE_HZ) | {"block_offsets_hz": offsets_hz.tolist(), "ns3": attributes}
    files = [target.path, target.beside(".json")]
    with target.writing(files, block_count * line_bytes) as (trace, notes):
        with trace.open("wb") as file:
            done = 0
            for taps in excerpt.blocks(_RATE_HZ):
                power = np.abs(phasors @ taps[:, 0, 0, 0].T) ** 2
                cells = _CELL * len(taps) + "\n" * (done + len(taps) == count)
                # Cells of one width let all lines grow together, in one pass over the trace.
                for line, gains_db in enumerate(10 * np.log10(np.maximum(power, 1e-30))):
                    file.seek(line * line_bytes + done * _CELL_BYTES)
                    file.write((cells % tuple(gains_db.tolist())).encode())
                done += len(taps)
        write_json(notes, record)
    advice = [
        "Set these attributes of ns3::TraceFadingLossModel:",
        *(f"  {name} = {value}" for name, value in attributes.items()),
        f"Add the mean loss of {excerpt.removed_loss_db:.3f} dB as a path loss; "
        "it includes both antenna gains.",
    ]
    return Exported(files, record, "\n".join(advice))
