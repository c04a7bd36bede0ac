"""What is done to the nodes of a run."""

from typing import Literal, NamedTuple

from testbed._layout import Position

Verb = Literal["kill", "start", "move"]
VERBS: tuple[Verb, ...] = ("kill", "start", "move")


class Action(NamedTuple):
    at_s: float
    """Seconds after the network first settled."""
    verb: Verb
    """To start a node that is running restarts it."""
    node: str
    to: Position | None = None
    is_step: bool = False
    """Part of continuous motion, and so no event with a repair of its own."""
