"""`paper`: CBTC exactly as published, which needs exact bearings."""

from agent._core.profiles.cone_choice import choose_cones
from agent._core.profiles.interface import Choice, Profile, View


def _choose(view: View) -> Choice:
    return choose_cones(view, uses_lists=False)


PAPER = Profile("paper", _choose, grows=True, uses_cones=True, why_not="outside cones")
