"""Emulated air: the channel model, and a radio that applies it to UDP multicast."""

from radio._emulation.board_channel import BoardChannel
from radio._emulation.cells import Cells, Group
from radio._emulation.channel import MAX_NOISE_DB, Channel, propagation_of
from radio._emulation.envelope import Envelope
from radio._emulation.groups import LOOPBACK, GroupSocket, interface_index
from radio._emulation.meter import NoiseMeter
from radio._emulation.multicast import MulticastRadio
from radio._emulation.paths import FULL_POWER_DBM, Path, Station
from radio._emulation.range_filter import attach_filter, footprint

__all__ = [
    "FULL_POWER_DBM",
    "LOOPBACK",
    "MAX_NOISE_DB",
    "BoardChannel",
    "Cells",
    "Channel",
    "Envelope",
    "Group",
    "GroupSocket",
    "MulticastRadio",
    "NoiseMeter",
    "Path",
    "Station",
    "attach_filter",
    "footprint",
    "interface_index",
    "propagation_of",
]
