"""Ending a command in good order."""

import asyncio
import signal


def cancel_on_stop_signals() -> None:
    """Have Ctrl-C and SIGTERM cancel the calling task, so that its blocks end their agents."""
    task = asyncio.current_task()
    assert task is not None
    for stop in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(stop, task.cancel)
