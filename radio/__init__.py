"""Frames in and out of the air. This package knows nothing of CBTC."""

from radio._channel import Channel, Station
from radio._interface import Capabilities, Radio, RadioError, Reception
from radio._lora import LoRa
from radio._multicast import MulticastRadio
from radio._serial.kinds import make_radio
from radio._serial.settings import SerialSettings

__all__ = [
    "Capabilities",
    "Channel",
    "LoRa",
    "MulticastRadio",
    "Radio",
    "RadioError",
    "Reception",
    "SerialSettings",
    "Station",
    "make_radio",
]
