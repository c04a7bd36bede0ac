"""The search for neighbours: Hellos at rising power until no gap is left."""

from typing import Final

from agent._core.topology.power import Levels

# Coarse steps cost few frames, and the choice is trimmed afterwards, so it does not depend on them.
_STEP_DB = 6.0  # A test varies it, which the compiler would ignore if it were Final.
_STEPS: Final = 3
# A neighbour answers within a tick, so the second tick after a Hello has all the answers.
_WAIT_TICKS: Final = 2
# Hellos are short, so they are the cheap way to give neighbours their first measurements.
_GREETINGS: Final = 3
_MOST_GREETINGS: Final = 12


class Growth:
    def __init__(self, levels: Levels) -> None:
        self._levels = levels
        self._next_dbm: float | None = levels.at_least(levels.full_dbm - _STEPS * _STEP_DB)
        self._wait_ticks = 0
        self._has_begun = False
        self.searching = True
        self.boundary = False
        """A gap remains at full power."""

    def tick(self, has_gap: bool, cone_dbm: float, is_answering: bool) -> float | None:
        """The power of the Hello to send now, if one is due."""
        if self._wait_ticks:
            self._wait_ticks -= 1
            return None
        if self._has_begun and not has_gap:
            self.searching = self.boundary = False
            self._next_dbm = cone_dbm  # Where the search resumes if a gap opens.
            return None
        if self._next_dbm is None:
            self.searching, self.boundary = False, True
            return None
        power_dbm = self._next_dbm
        is_last = power_dbm >= self._levels.full_dbm
        self._next_dbm = None if is_last else self._levels.at_least(power_dbm + _STEP_DB)
        self._wait_ticks = _WAIT_TICKS - 1
        self.searching = self._has_begun = True
        return power_dbm


class Greeting:
    """For a profile that needs to know everyone in range: a few Hellos at full power."""

    def __init__(self, levels: Levels) -> None:
        self._levels = levels
        self._ticks = 0
        self._last_tick = _GREETINGS
        self.searching = True
        self.boundary = False

    def tick(self, has_gap: bool, cone_dbm: float, is_answering: bool) -> float | None:
        self._ticks += 1
        if self.searching and is_answering:
            # Challenges are still being answered, so a list of neighbours would be incomplete.
            self._last_tick = min(_MOST_GREETINGS, max(self._last_tick, self._ticks + 2))
        self.searching = self._ticks <= self._last_tick
        self.boundary = has_gap and not self.searching
        return self._levels.full_dbm if self.searching and not is_answering else None
