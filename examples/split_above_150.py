"""The paper's eight nodes that show 150 degrees to be the widest safe cone.

Only the link u0-v0 joins two clusters. With a slightly wider cone, both of its ends are
satisfied with their own cluster and drop it.
"""

import math

from agent import Settings
from radio import Channel
from testbed import Layout, Network, Result

RANGE_M = 500.0
# Costs resolve 0.01 dB, or 0.4 m at this range. One degree puts u3 5 m nearer to u0 than v0 is.
WIDE_DEG = 151.0


def make_layout() -> Layout:
    # u3 lies a little to the left of the point that is at full range from both u0 and v0.
    depth_m = RANGE_M * math.sin(math.radians(60))
    u3_rad = math.radians(WIDE_DEG - 0.1 - 90)
    u2_rad = math.radians(90 + WIDE_DEG)
    cluster = [
        (0.0, 0.0),
        (0.0, RANGE_M / 200),  # So near to u0 that v3 is out of its range.
        (RANGE_M / 2 * math.cos(u2_rad), RANGE_M / 2 * math.sin(u2_rad)),
        (depth_m / math.tan(u3_rad), -depth_m),
    ]
    # The other cluster is the same, turned half round.
    return Layout(
        {f"u{i}": (x, y) for i, (x, y) in enumerate(cluster)}
        | {f"v{i}": (RANGE_M - x, -y) for i, (x, y) in enumerate(cluster)}
    )


def run(alpha_deg: float) -> Result:
    settings = Settings(
        profile="paper", alpha_rad=math.radians(alpha_deg), optimize=frozenset(), unsafe_alpha=True
    )
    network = Network(make_layout(), channel=Channel(range_m=RANGE_M), settings=settings)
    if not network.settle():
        raise SystemExit("the network did not settle")
    return network.result()


if __name__ == "__main__":
    for alpha_deg in (150.0, WIDE_DEG):
        result = run(alpha_deg)
        verdict = "connected" if result.summary["connectivity_preserved"] else "split"
        bridge = "kept" if ("u0", "v0") in result.links else "dropped"
        print(f"alpha {alpha_deg:g}: u0-v0 {bridge}, {verdict}")
