"""One run of `cbtc study field`."""

import math
from random import Random

from agent import Settings
from agent._core import KEY_BYTES
from radio import Channel, LoRa
from testbed._model import Layout, Script, World, is_split, make_result
from testbed._sim import Engine, play
from testbed._study.field.jobs import NODES, SIDE_M
from testbed._study.field.time_run import run_over_time
from testbed._study.runner import Job, Row

_CLUSTERS, _CLUSTER_SIGMA_M = 5, 80.0


def run_case(job: Job) -> Row:
    if job["part"] == "time":
        return run_over_time(job)
    seed, nodes = job["seed"], job.get("nodes", NODES)
    layout = (
        _clustered(nodes, seed) if job.get("clustered") else Layout.random(nodes, SIDE_M, seed=seed)
    )
    key = Random(f"{seed} key").randbytes(KEY_BYTES) if job["keyed"] else None
    world = World(layout, _channel(job), Settings(profile=job["profile"], key=key))
    observer = world.observer
    record = play(Engine(world), Script(duration_s=job.get("duration_s", 0.0)))
    summary = make_result(world, record).summary
    row = {
        **job,
        "settled": record.settled,
        "split": is_split(observer.kept, observer.links(), world.possible_links()),
        "split_at_data_power": summary["split"],
        "settle_s": record.first_settled_s,
        "largest_beacon_bytes": observer.largest_beacon_bytes,
    }
    if "duration_s" in job:
        names = ("observed_s", "airtime_share", "link_changes_per_node_hour", "split_share")
        return row | {name: summary[name] if record.observed_s else None for name in names}
    row["frames_per_node"] = summary["frames_sent"] / nodes
    return row | _quality(world) if job["part"] == "quality" else row


def _channel(job: Job) -> Channel:
    as_given = ("shadowing_db", "fading_db", "loss", "whole_db", "bearing_share", "duty_cycle")
    return Channel(
        seed=job["seed"],
        bearing_error_rad=math.radians(job.get("bearing_error_deg", 0.0)),
        lora=LoRa.parse(job["lora"]) if "lora" in job else None,
        collisions="lora" in job,
        **{name: job[name] for name in as_given if name in job},
    )


def _clustered(nodes: int, seed: int) -> Layout:
    rng = Random(f"{seed} clusters")
    # Near the middle, so that most clusters are within range of another.
    centres = [[rng.uniform(0.15, 0.85) * SIDE_M for _ in "xy"] for _ in range(_CLUSTERS)]
    return Layout(
        {
            str(i + 1): [rng.gauss(middle, _CLUSTER_SIGMA_M) for middle in centres[i % _CLUSTERS]]
            for i in range(nodes)
        }
    )


def _quality(world: World) -> Row:
    from testbed._analysis import ALGORITHMS, Reference  # Late, since scipy is optional.

    reference = Reference(world)
    tree = reference.measure(ALGORITHMS["mst"](world))
    own = reference.measure(world.observer.links())
    return own | {f"tree_{name}": tree[name] for name in ("radius_m", "reach_m")}
