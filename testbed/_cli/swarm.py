"""`cbtc swarm`: a process per node."""

import asyncio
import signal
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from agent._cli.options import as_bad_input, duty_cycle_option, lora_option
from agent._fieldlog.files import prepare_folder
from testbed._boards.board import BOARDS
from testbed._cli.captures import new_capture
from testbed._cli.outputs import check_outputs, output_options
from testbed._cli.report import conclude, progress
from testbed._cli.run_options import run_from, run_options
from testbed._director import Record, Script
from testbed._result import make_result
from testbed._swarm.launcher import Swarm
from testbed._swarm.load import fitting_interval_s
from testbed._swarm.nursery import SwarmError
from testbed._swarm.rigs import BEARING_RIGS, FAST_LORA, make_rig


@click.command()
@run_options
@click.option(
    "--radio",
    type=click.Choice(list(BOARDS)),
    help="Run the real driver on an emulated board of this kind, in place of multicast.",
)
@click.option(
    "--bearing",
    type=click.Choice(list(BEARING_RIGS)),
    help="With --radio: give each node an emulated bearing source.",
)
@lora_option(f"With --radio: the boards' modulation.  [default: {FAST_LORA}]")
@duty_cycle_option
@click.option(
    "--log",
    type=click.Path(file_okay=False, readable=False, path_type=Path),
    metavar="FOLDER",
    help="Have each agent keep a field log here, for `cbtc report`.",
)
@output_options
def swarm(**options: Any) -> int:
    """Run a process per node on real sockets until they settle.

    LAYOUT is a file of id,x,y in metres. Without one, the nodes lie in a random square.
    """
    check_outputs(options)
    world, script = run_from(options)
    if not options["radio"] and (options["bearing"] or options["lora"]):
        raise click.UsageError("--bearing and --lora are for emulated boards; add --radio KIND")
    duty_cycle = (options["duty_cycle"] or 100) / 100
    world.channel = replace(world.channel, lora=options["lora"], duty_cycle=duty_cycle)
    rig = make_rig(world, options["radio"], options["bearing"])
    if not options["interval"]:
        world.observer.tick_s = fitting_interval_s(world)
        world.settings = replace(world.settings, interval_s=world.observer.tick_s)
    if options["log"]:
        with as_bad_input():
            prepare_folder(options["log"])
    try:
        with new_capture(options["pcap"]):
            record = asyncio.run(_run(Swarm(world, rig, options["log"], options["pcap"]), script))
    except SwarmError as error:
        raise click.ClickException(str(error)) from None
    except asyncio.CancelledError:
        raise click.Abort from None
    return conclude(make_result(world, record), options)


async def _run(idle: Swarm, script: Script) -> Record:
    world = idle.world
    task = asyncio.current_task()
    assert task is not None
    for stop in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(stop, task.cancel)
    async with idle as running:
        if script.duration_s:
            example = running.control_path(next(iter(world.stations)))
            click.echo(f"Ask a node with: cbtc status --control {example}", err=True)
        with progress(world) as on_poll:
            return await running.play(script, on_poll)
