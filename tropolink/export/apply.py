"""A file of IQ samples through a trace, to a SigMF recording."""

from collections.abc import Iterator
from pathlib import Path
from typing import Unpack

from tropolink.arrays import Complexes64
from tropolink.errors import InputError
from tropolink.export.excerpt import Excerpt
from tropolink.export.files import Exported, Target
from tropolink.export.filter import TraceFilter
from tropolink.export.recordings import open_raw, open_sigmf, require_file, sigmf_path
from tropolink.export.selection import Choices, Selection
from tropolink.export.sigmf import write_recording
from tropolink.readers.files import home_expanded
from tropolink.results.result import Result

_BLOCK_SAMPLES = 1 << 15


def apply_trace(
    result: Result | str | Path,
    samples: str | Path,
    out: str | Path,
    *,
    rate_hz: float | None = None,
    noise: bool = False,
    seed: int | None = None,
    tail: bool = False,
    force: bool = False,
    **choices: Unpack[Choices],
) -> Exported:
    """Pass a SigMF recording, or raw complex64 at `rate_hz`, through a `TraceFilter`.

    The input has a channel for each transmit port, and the output one for each receive port.
    """
    selection = Selection(result, choices)
    choices["receiver"] = selection.receiver
    tx_ports = Excerpt(selection, single=["carriers"]).tx_ports
    ports_chosen = choices.get("tx_ports") is not None or choices.get("link") is not None
    path = home_expanded(samples)
    if described := sigmf_path(path):
        recording = open_sigmf(described, rate_hz)
    elif len(tx_ports) > 1 and not ports_chosen:
        require_file(path)
        raise InputError(
            f"{path} is raw samples, which do not say how many channels they hold; give "
            f"--tx-ports 0 for one, or --tx-ports {','.join(map(str, tx_ports))} if they interleave"
        )
    else:
        recording = open_raw(path, rate_hz, len(tx_ports))
    if not recording.sample_count:
        raise InputError(f"{path} holds no samples; give a recording that does")
    if not ports_chosen:
        tx_ports = choices["tx_ports"] = tx_ports[: recording.channel_count]
    if len(tx_ports) != recording.channel_count:
        raise InputError(
            f"{path} has {recording.channel_count} channel(s) for the transmit ports {tx_ports}; "
            "give it one for each port, or choose other --tx-ports"
        )
    channel = TraceFilter(selection.result, recording.rate_hz, noise=noise, seed=seed, **choices)
    channel.require_covered(recording.sample_count, str(path))

    def blocks() -> Iterator[Complexes64]:
        for first in range(0, recording.sample_count, _BLOCK_SAMPLES):
            count = min(_BLOCK_SAMPLES, recording.sample_count - first)
            yield channel.process(recording.read(first, count))
        yield channel.flush(tail)

    return write_recording(
        Target(home_expanded(out), force, selection.result.folder, recording.files),
        selection.result,
        blocks(),
        (recording.sample_count, len(channel.rx_ports)),
        lambda: channel.record() | {"content": "iq"},
    )
