"""`full-power`: every link, as a baseline."""

from agent._core.profiles.cone_choice import ConeChoice
from agent._core.profiles.cones import Cones
from agent._core.profiles.interface import Choice, Profile, View
from agent._core.wire import EVERYTHING


def _choose(view: View) -> Choice:
    links = {neighbour.address: "in range" for neighbour in view.neighbours}
    return ConeChoice({}, links, cones=Cones(cone=EVERYTHING, reach=EVERYTHING))


# The guard adds the marginal links that have no way round.
FULL_POWER = Profile("full-power", _choose, guard=True, full_power=True)
