"""runs.csv is the same, byte for byte, however the runs are spread, stopped or killed."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

import tropolink
from tropolink import subprocesses
from tropolink.studies import processes

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(tropolink.__file__).parents[1])}


def sweep_processes(parent):
    return [child for child in parent.children() if "serve()" in " ".join(child.cmdline())]


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_two_processes_of_which_one_is_killed(folder, expected):
    killed = []

    def kill_one(progress):
        if progress.done == 2:
            workers = sweep_processes(psutil.Process())
            killed.append(len(workers))
            workers[0].kill()

    tropolink.sweep(
        folder / "study.toml", folder / "two", processes=2, policies=folder / "policy.py",
        progress=kill_one, report=False,
    )  # fmt: skip
    assert killed == [2]
    assert (folder / "two/runs.csv").read_bytes() == expected
    assert sweep_processes(psutil.Process()) == []


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_command_resumes(folder, expected, in_this_process, name):
    # The sixth run waits, so that the signal always comes part-way.
    (folder / "sitecustomize.py").write_text(
        "import itertools, pathlib, time\n"
        "from tropolink.studies import job\n"
        "do, count = job.do, itertools.count(1)\n"
        "def held(one):\n"
        "    if next(count) == 6:\n"
        "        time.sleep(0.3); pathlib.Path('waiting').touch(); time.sleep(600)\n"
        "    return do(one)\n"
        "job.do = held\n"
    )
    arguments = ["sweep", "study.toml", "-o", "again", "-j", "1", "--policy", "policy.py"]
    paths = {"PYTHONPATH": os.pathsep.join([ENVIRONMENT["PYTHONPATH"], str(folder)])}
    with subprocess.Popen(
        [sys.executable, "-m", "tropolink", *arguments], cwd=folder, env=ENVIRONMENT | paths,
        stderr=subprocess.PIPE, text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:  # fmt: skip
        try:
            wait_until(lambda: (folder / "waiting").exists() or command.poll() is not None)
            with pytest.raises(tropolink.InputError, match="another sweep is running"):
                tropolink.sweep(
                    folder / "study.toml", folder / "again", policies=folder / "policy.py"
                )
        finally:
            command.send_signal(getattr(signal, name))
        # The worker shares this pipe, so its end shows that no worker outlives the command.
        messages = command.communicate(timeout=60)[1]
    assert "Traceback" not in messages
    if name == "SIGINT":
        assert command.returncode == 1
        summary = json.loads((folder / "again/sweep.json").read_text())
        assert (summary["complete"], summary["finished_runs"]) == (False, 5)

    tropolink.sweep(
        folder / "study.toml", folder / "again", policies=folder / "policy.py", report=False
    )
    assert len(in_this_process) == 12 - 5
    assert (folder / "again/runs.csv").read_bytes() == expected


def test_a_run_that_always_kills_its_process_is_a_failure(monkeypatch):
    monkeypatch.setattr(
        subprocesses, "_START", "import os, sys; sys.stdin.buffer.read(1); os._exit(3)"
    )
    jobs = [(label, processes.Job({}, b"")) for label in "ab"]
    errors = {label: outcome.error for label, outcome in processes.run_locally(jobs, 1)}
    assert errors == dict.fromkeys("ab", "its process died 3 times, last with exit status 3")


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, in a folder of their own."""
    distributed = pytest.importorskip("distributed")
    home = tmp_path / "cluster"
    home.mkdir()
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(program, *arguments):
            process = subprocess.Popen(
                [sys.executable, "-m", f"distributed.cli.dask_{program}", *local, *arguments],
                cwd=home, env=ENVIRONMENT | {"TMPDIR": str(home)}, stderr=subprocess.DEVNULL,
            )  # fmt: skip
            stack.callback(process.wait)
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        meeting = ["--scheduler-file", str(home / "scheduler.json")]
        start("scheduler", "--port", "0", *meeting)
        workers = [start("worker", "--nthreads", "1", "--no-nanny", *meeting) for _ in range(2)]
        with distributed.Client(
            scheduler_file=meeting[1], timeout=300, set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=300)
            address = client.scheduler.address
        listening = [each for worker in workers for each in worker.net_connections()]
        assert {each.laddr.ip for each in listening} == {"127.0.0.1"}
        yield address, workers


@pytest.mark.skipif(not Path("/proc/self/cwd").exists(), reason="needs Linux's /proc")
def test_dask_workers_that_share_no_files_and_of_which_one_is_killed(
    folder, expected, cluster, monkeypatch
):
    address, workers = cluster
    # This path leads to the study here, and to nothing on the workers.
    monkeypatch.chdir(folder)
    here, busy = Path("/proc/self/cwd"), []

    def kill_one(progress):
        if progress.done == 3:
            busy.extend(bool(sweep_processes(worker)) for worker in workers)
            workers[0].kill()

    tropolink.sweep(
        here / "study.toml", folder / "dask", scheduler=address, policies=here / "policy.py",
        progress=kill_one, report=False,
    )  # fmt: skip
    assert busy == [True, True]
    assert (folder / "dask/runs.csv").read_bytes() == expected
    # The worker that lives removes its process and its copy of the files.
    wait_until(lambda: not workers[1].children())
    wait_until(lambda: len(list(folder.parent.glob("cluster/tropolink-*"))) == 1)


def test_a_scheduler_that_does_not_answer(folder, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("tropolink.studies.cluster._CONNECT_TIMEOUT_S", 0.1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(tropolink.InputError, match="no Dask scheduler answers"):
            tropolink.sweep(
                folder / "study.toml",
                folder / "new",
                scheduler=address,
                policies=folder / "policy.py",
            )
    assert not (folder / "new").exists()
