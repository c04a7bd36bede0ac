"""`cbtc sim`: the same protocol core in virtual time."""

from dataclasses import replace
from typing import Any

import click

from agent._cli.options import Options, as_bad_input, combine, duty_cycle_option, lora_option
from testbed._cli.captures import new_capture
from testbed._cli.flow_options import flow_options, load_from
from testbed._cli.outputs import check_outputs, output_options
from testbed._cli.report import conclude, progress
from testbed._cli.run_options import run_from, run_options
from testbed._director import Record
from testbed._result import make_result
from testbed._sim.engine import Engine
from testbed._sim.flows import Flows
from testbed._sim.network import play
from testbed._world import World

sim_options = combine(
    run_options,
    lora_option("Send at this LoRa preset's airtime, half duplex and with collisions."),
    click.option("--no-collisions", is_flag=True, help="With --lora: frames never interfere."),
    duty_cycle_option,
    flow_options,
)


@click.command()
@sim_options
@output_options
def sim(**options: Any) -> int:
    """Run the protocol in virtual time until it settles. One seed gives one result.

    LAYOUT is a file of id,x,y in metres. Without one, the nodes lie in a random square.
    """
    check_outputs(options)
    return conclude(make_result(*simulate(options, show_progress=True)), options)


def simulate(options: Options, *, show_progress: bool = False) -> tuple[World, Record]:
    world, script = run_from(options)
    world.channel = replace(
        world.channel,
        lora=options["lora"],
        collisions=bool(options["lora"]) and not options["no_collisions"],
        duty_cycle=(options["duty_cycle"] or 100) / 100,
    )
    with as_bad_input():
        engine, flows = Engine(world), None
        if load := load_from(options, world, script):
            flows, script = Flows(engine, load), replace(script, duration_s=load.duration_s)
    if not show_progress:
        return world, play(engine, script, flows=flows)
    with new_capture(options["pcap"]) as capture, progress(world) as on_poll:
        if capture:
            capture.wait_for_reader()
            engine.capture = capture.add
        record = play(engine, script, on_poll, flows)
    if capture:
        record.extras["pcap_lost_frames"] = capture.lost_frames
    return world, record
