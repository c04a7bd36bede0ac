"""`field`: the paper's links and the guard's."""

from agent._core.profiles.cone_choice import choose_cones
from agent._core.profiles.interface import Choice, Profile, View


def _choose(view: View) -> Choice:
    return choose_cones(view, uses_lists=True)


FIELD = Profile("field", _choose, guard=True, uses_cones=True, why_not="outside cones")
