"""What one `cbtc agent` costs its machine."""

import asyncio
import secrets
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median

import psutil

from agent import Client, ControlError
from testbed._bench.figures import Figure
from testbed._bench.processes import CBTC, BenchError, python

_STARTS = 5
_PATIENCE_S = 30


def figures(quiet_s: float) -> Iterator[Figure | str]:
    yield "a lone agent"
    ready_s = []
    for _ in range(_STARTS):
        with _agent() as (_, took_s):
            ready_s.append(took_s)
    yield Figure(f"launch to first status, median of {_STARTS}", median(ready_s), "s", 0.3)
    with _agent() as (process, _):
        time.sleep(quiet_s / 4)
        before_s = sum(process.cpu_times()[:2])
        time.sleep(quiet_s)
        busy_s = sum(process.cpu_times()[:2]) - before_s
        yield Figure("RSS", process.memory_info().rss / 1e6, "MB", 30)
        yield Figure(f"share of a core over {quiet_s:g} quiet s", 100 * busy_s / quiet_s, "%", 0.5)


@contextmanager
def _agent() -> Iterator[tuple[psutil.Process, float]]:
    with tempfile.TemporaryDirectory() as folder:
        control = Path(folder, "1.sock")
        options = "--id", 1, "--swarm", secrets.token_hex(8), "--control", control
        began_s = time.monotonic()
        with subprocess.Popen(python(CBTC, "agent", *options), stderr=subprocess.PIPE) as process:
            try:
                ready_s = asyncio.run(_first_answer_s(process, control))
                yield psutil.Process(process.pid), ready_s - began_s
            finally:
                process.terminate()


async def _first_answer_s(process: "subprocess.Popen[bytes]", control: Path) -> float:
    deadline_s = time.monotonic() + _PATIENCE_S
    while process.poll() is None and time.monotonic() < deadline_s:
        with suppress(ControlError):
            async with Client(control) as client:
                await client.status()
                return time.monotonic()
        await asyncio.sleep(0.002)
    raise BenchError("the agent did not start; run `cbtc agent --id 1` to see why")
