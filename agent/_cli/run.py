"""`cbtc agent`: one node in one process."""

import asyncio
import logging
import signal
import socket
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from agent import _sockets
from agent._cli.bearing_options import bearing_options, with_bearings
from agent._cli.options import (
    Options,
    Point,
    as_bad_input,
    channel_from,
    channel_options,
    number_option,
    protocol_options,
    settings_from,
)
from agent._cli.radio_options import radio_options, radio_specs, serial_settings_from
from agent._control import serve_control
from agent._core.events import Event, Joined, Left, LinksChanged, Problem
from agent._core.settings import MAX_ADDRESS
from agent._daemon import Agent, log
from radio import MulticastRadio, Radio, RadioError, Station, make_radio


def _known_interface(ctx: click.Context, param: click.Parameter, name: str) -> str:
    known = [known for _, known in socket.if_nameindex()]
    if name not in known:
        raise click.BadParameter(f"no network interface {name!r}; choose from {', '.join(known)}")
    return name


@click.command()
@click.option(
    "--id",
    type=click.IntRange(0, MAX_ADDRESS),
    metavar="N",
    required=True,
    help="This node's number, unique in the network.",
)
@click.option("--at", type=Point(), default="0,0", help="Where an emulated radio stands (m).")
@click.option("--swarm", metavar="NAME", default="default", help="Hear only this emulated air.")
@click.option(
    "--interface",
    metavar="NAME",
    default="lo",
    callback=_known_interface,
    help="Carry the emulation over a LAN.",
)
@click.option(
    "--control",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="The control socket. By default it is where `cbtc status` looks.",
)
@click.option(
    "--tun", metavar="NAME", help="Make an IPv6 interface on which the links are on-link."
)
@click.option("-v", "--verbose", is_flag=True, help="Also log nodes that come and go.")
@radio_options
@bearing_options
@protocol_options
@number_option("--floor", "DBM", None, -100, 100, "Send no frame at less power.")
@number_option("--pin", "DBM", None, -100, 100, "Send every frame at this power.")
@channel_options
def agent(**options: Any) -> None:
    """Run one node until it is interrupted: on a board with --radio, or else on emulated air."""
    with as_bad_input():
        settings = replace(
            settings_from(options), floor_dbm=options["floor"], pin_dbm=options["pin"]
        )
        radio = with_bearings(_radios_from(options), options)
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    log.setLevel(logging.DEBUG if options["verbose"] else logging.INFO)
    try:
        control = options["control"] or _sockets.default_path(options["id"])
        with as_bad_input():
            asyncio.run(_serve(Agent(options["id"], settings, radio), control, options["tun"]))
    except _sockets.ControlError as error:
        raise click.UsageError(str(error)) from None
    except RadioError as error:
        raise click.ClickException(str(error)) from None


def _radios_from(options: Options) -> list[Radio]:
    settings = serial_settings_from(options)
    if specs := radio_specs(options):
        if settings.frequency_hz is None:
            raise ValueError("a serial radio never transmits unasked; give --region or --frequency")
        return [make_radio(kind, port, settings) for kind, port in specs]
    for name in ("region", "frequency", "max_power", "rssi_floor", "chip"):
        if options[name] is not None:
            raise ValueError(f"--{name.replace('_', '-')} is for a board; add --radio KIND:PORT")
    duty_cycle = (options["duty_cycle"] or 100) / 100
    channel = replace(channel_from(options), lora=options["lora"], duty_cycle=duty_cycle)
    station = Station(options["id"], *options["at"])
    return [
        MulticastRadio(station, channel, swarm=options["swarm"], interface=options["interface"])
    ]


@contextmanager
def _runner(node: Agent, tun: str | None) -> Iterator[Callable[[], Awaitable[None]]]:
    if tun is None:
        yield node.run
        return
    from agent._tun.bridge import Bridge, InterfaceGone
    from agent._tun.device import open_tap

    with open_tap(tun, node.address) as descriptor:
        try:
            yield Bridge(node, descriptor, tun).run
        except InterfaceGone as error:
            raise click.ClickException(str(error)) from None


async def _serve(node: Agent, control: Path, tun: str | None) -> None:
    task = asyncio.current_task()
    assert task is not None
    stops = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As it is under nohup.
        stops.append(signal.SIGHUP)
    for stop in stops:
        asyncio.get_running_loop().add_signal_handler(stop, task.cancel)
    node.subscribe(_log_event)
    with _runner(node, tun) as run, _sockets.listen(control) as listener:
        try:
            async with node, serve_control(node, listener):
                log.info("node %d is up; its control socket is %s", node.address, control)
                await run()
        except asyncio.CancelledError:
            log.info("node %d has stopped", node.address)
        finally:
            control.unlink(missing_ok=True)  # noqa: ASYNC240


def _log_event(event: Event) -> None:
    match event:
        case LinksChanged(links, power_dbm):
            log.info("links: %s; data power %g dBm", " ".join(map(str, links)) or "none", power_dbm)
        case Problem(message=message):
            log.warning("%s", message)
        case Joined(address):
            log.debug("node %d is heard", address)
        case Left(address, cause):
            log.debug("node %d has left (%s)", address, cause)
