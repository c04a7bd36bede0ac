"""Between the kernel's Ethernet frames and the bare IPv6 packets that go on the air."""

import struct
from collections.abc import Container
from dataclasses import dataclass
from ipaddress import IPv6Address

MTU_BYTES = 1280
ETHERNET_BYTES = 14
_HEADER_BYTES = 40
_ETHERTYPE = b"\x86\xdd"
_NODE_MAC = b"\x02\x00\x00\x00"
_GROUP_MAC = b"\x33\x33"
# What the kernel makes of such a MAC address by the EUI-64 rule.
_NODE_PREFIX = IPv6Address("fe80::ff:fe00:0").packed[:14]

_HOP_BY_HOP = 0
_ICMP = 58
_SOLICITATION = 135
_ADVERTISEMENT = 136
_ROUTER_SOLICITED_OVERRIDE = 0xE0
_TARGET_MAC_OPTION = b"\x02\x01"
# Multicast listener discovery and neighbour discovery. The latter includes redirects, which a relay
# would send all the time, as it forwards on the interface that it received on.
_HOUSEKEEPING = frozenset([*range(130, 138), 143])
# SSDP, mDNS, DHCPv6 and LLMNR, which a host's services send on every new interface.
_DISCOVERY_GROUPS = frozenset(
    IPv6Address(group).packed for group in ("ff02::c", "ff02::fb", "ff02::1:2", "ff02::1:3")
)


class Dropped(Exception):
    """Its argument names the counter."""


@dataclass(frozen=True, slots=True)
class ForAir:
    to: int | None
    packet: bytes


@dataclass(frozen=True, slots=True)
class ForKernel:
    frame: bytes


def mac_of(address: int) -> bytes:
    return _NODE_MAC + address.to_bytes(2)


def link_local_of(address: int) -> IPv6Address:
    return IPv6Address(_NODE_PREFIX + address.to_bytes(2))


def from_kernel(frame: bytes, links: Container[int]) -> ForAir | ForKernel:
    if frame[12:ETHERNET_BYTES] != _ETHERTYPE:
        raise Dropped("not_ipv6")
    packet = frame[ETHERNET_BYTES:]
    _check(packet)
    if packet[6] == _ICMP and _icmp_type(packet) == _SOLICITATION:
        return ForKernel(_answer(frame[6:12], packet, links))
    if _is_chatter(packet):
        raise Dropped("chatter")
    if frame.startswith(_GROUP_MAC):
        return ForAir(None, packet)
    if frame.startswith(_NODE_MAC) and (to := int.from_bytes(frame[4:6])) in links:
        return ForAir(to, packet)
    raise Dropped("no_link")


def from_air(packet: bytes, sender: int, receiver: int, links: Container[int]) -> bytes:
    if sender not in links:
        raise Dropped("no_link")
    _check(packet)
    if _is_chatter(packet):
        raise Dropped("chatter")
    is_multicast = packet[24] == 0xFF
    destination = _GROUP_MAC + packet[36:40] if is_multicast else mac_of(receiver)
    return destination + mac_of(sender) + _ETHERTYPE + packet


def _check(packet: bytes) -> None:
    if len(packet) > MTU_BYTES:
        raise Dropped("oversized")
    if len(packet) != _HEADER_BYTES + int.from_bytes(packet[4:6]) or packet[0] >> 4 != 6:
        raise Dropped("malformed")


def _icmp_type(packet: bytes) -> int | None:
    protocol, body = packet[6], packet[_HEADER_BYTES:]
    if protocol == _HOP_BY_HOP and len(body) >= 8:
        protocol, body = body[0], body[8 * (1 + body[1]) :]
    return body[0] if protocol == _ICMP and body else None


def _is_chatter(packet: bytes) -> bool:
    return _icmp_type(packet) in _HOUSEKEEPING or packet[24:40] in _DISCOVERY_GROUPS


def _answer(asker_mac: bytes, solicitation: bytes, links: Container[int]) -> bytes:
    """The advertisement that the neighbour would send (RFC 4861, section 4.4)."""
    asker, target = solicitation[8:24], solicitation[48:64]
    if len(target) < 16:
        raise Dropped("malformed")
    if not any(asker):  # Duplicate address detection.
        raise Dropped("chatter")
    address = int.from_bytes(target[14:])
    if not target.startswith(_NODE_PREFIX) or address not in links:
        raise Dropped("no_link")
    body = struct.pack("!B3x", _ROUTER_SOLICITED_OVERRIDE) + target
    body += _TARGET_MAC_OPTION + mac_of(address)
    length = 4 + len(body)
    covered = target + asker + struct.pack("!IIB3x", length, _ICMP, _ADVERTISEMENT) + body
    # A ones' complement sum of 16-bit words is the whole number modulo 0xFFFF.
    checksum = -int.from_bytes(covered) % 0xFFFF
    header = struct.pack("!IHBB", 6 << 28, length, _ICMP, 255) + target + asker
    icmp = struct.pack("!BxH", _ADVERTISEMENT, checksum) + body
    return asker_mac + mac_of(address) + _ETHERTYPE + header + icmp
