"""A place on Earth, the bearing from one to another, and the prefix that carries one in a frame."""

import math
import struct
from dataclasses import dataclass

# msgpack never uses this byte.
_MARK = b"\xc1"
_VERSION = b"\x01"
_PREFIX = struct.Struct(">2siiB")
PREFIX_BYTES = _PREFIX.size
_STEPS_PER_DEG = 10_000_000
_NO_FIX = 0
_LEAST_ERROR_M = 0.1
_STEPS_PER_DOUBLING = 16
MAX_ERROR_M = 5000.0
EARTH_RADIUS_M = 6_371_000.0
# Any closer, and an ordinary position error turns the bearing by 20 degrees or more.
_LEAST_DISTANCE_IN_ERRORS = 3.0


class BadPrefix(Exception):
    """The only argument is the name of the counter for this fault."""


@dataclass(frozen=True)
class Fix:
    latitude_deg: float
    longitude_deg: float
    error_m: float

    def __post_init__(self) -> None:
        if not (abs(self.latitude_deg) <= 90 and abs(self.longitude_deg) <= 180):
            raise ValueError("a latitude is -90 to 90 degrees, and a longitude -180 to 180")
        if not 0 < self.error_m <= MAX_ERROR_M:
            raise ValueError(f"a position error is above 0 and at most {MAX_ERROR_M:g} m")

    def bearing_rad(self, other: "Fix") -> float | None:
        """Counter-clockwise from east, along the great circle; None if too close to tell."""
        here, there = math.radians(self.latitude_deg), math.radians(other.latitude_deg)
        apart = math.radians(other.longitude_deg - self.longitude_deg)
        east = math.cos(there) * math.sin(apart)
        outward = math.cos(there) * math.cos(apart)
        north = math.cos(here) * math.sin(there) - math.sin(here) * outward
        error_m = math.hypot(self.error_m, other.error_m)
        if EARTH_RADIUS_M * math.hypot(east, north) < _LEAST_DISTANCE_IN_ERRORS * error_m:
            return None
        return math.atan2(north, east) % math.tau


def add_prefix(fix: Fix | None, frame: bytes) -> bytes:
    if fix is None:
        # A frame that looks like a prefix needs an empty one to arrive whole.
        empty = _PREFIX.pack(_MARK + _VERSION, 0, 0, _NO_FIX)
        return empty + frame if frame.startswith(_MARK) else frame
    latitude = round(fix.latitude_deg * _STEPS_PER_DEG)
    longitude = round(fix.longitude_deg * _STEPS_PER_DEG)
    error = max(1, math.ceil(_STEPS_PER_DOUBLING * math.log2(fix.error_m / _LEAST_ERROR_M)))
    return _PREFIX.pack(_MARK + _VERSION, latitude, longitude, error) + frame


def split_prefix(data: bytes) -> tuple[Fix | None, bytes]:
    if not data.startswith(_MARK):
        return None, data
    # Before the length, because another version may be shorter.
    if data[1:2] not in (_VERSION, b""):
        raise BadPrefix("position_wrong_version")
    if len(data) <= PREFIX_BYTES:
        raise BadPrefix("position_malformed")
    _, latitude, longitude, error = _PREFIX.unpack_from(data)
    frame = data[PREFIX_BYTES:]
    if error == _NO_FIX:
        return None, frame
    error_m = min(MAX_ERROR_M, _LEAST_ERROR_M * 2 ** (error / _STEPS_PER_DOUBLING))
    try:
        return Fix(latitude / _STEPS_PER_DEG, longitude / _STEPS_PER_DEG, error_m), frame
    except ValueError:
        raise BadPrefix("position_malformed") from None
