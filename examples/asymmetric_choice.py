"""The paper's five nodes in which v chooses u0, but u0 does not choose v.

So a link must stand when either end chooses it. Keeping only mutual choices would cut v off,
which is why asymmetric removal is refused above 120 degrees.
"""

import math

from agent import Settings
from radio import Channel
from testbed import Layout, Network

RANGE_M = 500.0
ALPHA_DEG = 140.0


def run() -> Network:
    # u1 and u2 lie alpha apart as u0 sees them, and just out of v's range.
    half_rad = math.radians(ALPHA_DEG / 2)
    side_m = RANGE_M * math.sin(math.radians(120) - half_rad) / math.sin(math.radians(60))
    x, y = side_m * math.cos(half_rad), side_m * math.sin(half_rad)
    layout = Layout(
        {"u0": (0, 0), "u1": (x, y), "u2": (x, -y), "u3": (-RANGE_M / 2, 0), "v": (RANGE_M, 0)}
    )
    settings = Settings(profile="paper", alpha_rad=math.radians(ALPHA_DEG), optimize=frozenset())
    network = Network(layout, channel=Channel(range_m=RANGE_M), settings=settings)
    if not network.settle():
        raise SystemExit("the network did not settle")

    names = {address: name for name, address in layout.addresses.items()}
    for node in ("u0", "v"):
        neighbours = network.status(node)["neighbours"]
        chosen = sorted(names[n["id"]] for n in neighbours if "my cone" in n["why"])
        print(f"{node} chooses {', '.join(chosen)}")
    return network


if __name__ == "__main__":
    links = run().links()
    print("links:", ", ".join(sorted("-".join(sorted(link)) for link in links)))
