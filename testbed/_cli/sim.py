"""`cbtc sim`: the same protocol core in virtual time."""

import asyncio
import atexit
import gc
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import click

from agent._cli import (
    Explained,
    Options,
    Section,
    Topic,
    as_bad_input,
    duty_cycle_option,
    in_section,
    lora_option,
)
from radio._emulation import BoardChannel
from testbed._cli.board_options import board_options
from testbed._cli.captures import new_capture
from testbed._cli.flow_options import flow_options, load_from
from testbed._cli.outputs import check_outputs, output_options
from testbed._cli.report import conclude, progress
from testbed._cli.run_options import run_from, run_options
from testbed._cli.web_options import check_map, in_turn, new_recorder, open_listener, web_options
from testbed._model import Record, Script, World, make_result, with_plan
from testbed._sim import Engine, FloodEngine, Flows, Simulation, play

sim_options = in_section(
    Section.AIRTIME,
    run_options,
    lora_option("Send at this LoRa preset's airtime, half duplex and with collisions."),
    click.option("--no-collisions", is_flag=True, help="With --lora: frames never interfere."),
    duty_cycle_option,
    board_options,
    flow_options,
)

_OBJECTS_A_NODE = 2000


@click.command(
    cls=Explained,
    topic=Topic.TRY,
    examples=[
        "--nodes 30 --area 800 --out result.json --plot result.png",
        "--nodes 12 --area 4000 --region EU868",
        "--nodes 60 --area 1200 --flows 10 --lora SF7/125 --routing mesh",
    ],
)
@sim_options
@output_options
@web_options
def sim(**options: Any) -> int:
    """Run the protocol in virtual time until it settles. One seed gives one result.

    LAYOUT is a file of positions, such as id,x,y in metres or a mesh tool's node list. Without
    one, the nodes lie in a random square. With one and a --region, the report ends with a plan:
    each node's power, the single points of failure, and the gaps.
    """
    check_outputs(options)
    engine, script, flows = _prepare(options)
    world = engine.world
    check_map(options, bool(world.origin))
    with ExitStack() as stack:
        listener = stack.enter_context(open_listener(options["web"], options))
        recorder = stack.enter_context(new_recorder(options["record"], world, "sim"))
        if capture := stack.enter_context(new_capture(options["pcap"])):
            capture.wait_for_reader()
            engine.capture = capture.add
        show = stack.enter_context(progress(world, has_page=bool(listener)))
        on_poll = in_turn(show, recorder.sample if recorder else None)
        if listener:
            from testbed._web import Controls
            from testbed._web.server import watch_sim

            controls = Controls(world, is_paced=True)
            simulation = Simulation(engine, replace(script, operator=controls), on_poll, flows)
            record = asyncio.run(watch_sim(simulation, controls, listener))
        else:
            record = play(engine, script, on_poll, flows)
        if recorder:
            record.extras |= recorder.finish(engine.now_s)
    if capture:
        record.extras["pcap_lost_frames"] = capture.lost_frames
    result = make_result(world, record)
    if options["layout"] and isinstance(world.channel, BoardChannel):
        result = with_plan(result, world)
    return conclude(result, options)


def simulate(options: Options) -> tuple[World, Record]:
    """A run that shows and writes nothing."""
    engine, script, flows = _prepare(options)
    return engine.world, play(engine, script, flows=flows)


def _prepare(options: Options) -> tuple[Engine, Script, Flows | None]:
    world, script = run_from(options)
    # Nodes live long, so collections find little. Even the one at exit only costs time.
    gc.set_threshold(max(100_000, _OBJECTS_A_NODE * len(world.stations)))
    atexit.register(gc.freeze)
    channel = world.channel
    if not isinstance(channel, BoardChannel):
        duty_cycle = (options["duty_cycle"] or 100) / 100
        channel = replace(channel, lora=options["lora"], duty_cycle=duty_cycle)
    world.channel = replace(channel, collisions=bool(channel.lora) and not options["no_collisions"])
    with as_bad_input():
        load, flows = load_from(options, world, script), None
        engine = FloodEngine(world) if options["routing"] == "flood" else Engine(world)
        if load:
            flows, script = Flows(engine, load), replace(script, duration_s=load.duration_s)
    return engine, script, flows
