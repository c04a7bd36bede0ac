"""An event loop's selector that lets input pile up between timers.

Among hundreds of processes, each wakes to a cold cache, which makes a frame ten times as dear as
in the simulator. A forming node acts on frames only at its next tick, so it loses nothing by
reading them in a few batches.
"""

import selectors
import time


class DrowsySelector(selectors.DefaultSelector):
    nap_s = 0.0
    """How long input may wait. Timers never do."""

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if self.nap_s and timeout:
            time.sleep(slept_s := min(self.nap_s, timeout))
            timeout -= slept_s
        return super().select(timeout)
