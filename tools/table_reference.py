"""The reference pages that copy tables of the code: radios' presets, and the metrics."""

import asyncio
from collections.abc import Iterator, Sequence
from dataclasses import fields

from prometheus_client.core import Metric

from agent import Agent, Multicast, Settings
from agent._telemetry.metrics.server import AgentCollector
from radio import SerialSettings
from radio._boards.meshcore_abilities import abilities_of
from radio._boards.meshcore_boards import AMPLIFIERS, UNSTATED_GAIN_TOP_DBM, WITHOUT_AMPLIFIER
from radio._hat.presets import PRESETS, Hat
from radio._phy.regions import REGIONS, Region
from testbed import Layout, Network
from tools.command_reference import table

_GENERATED = "`./run docs` writes this page from the code; do not edit it."


def presets_page() -> str:
    blocks = [
        "# Presets",
        _GENERATED,
        "## Regions",
        "[Regions](regions.md) says how these limits are kept, and where they come from.",
        table(
            ("Region", "Default channel", "Band, MHz", "EIRP, dBm", "Duty cycle", "Also"),
            (row for name, region in REGIONS.items() for row in _region_rows(name, region)),
        ),
        "## HATs",
        "[LoRa HATs](boards/hat.md) explains the settings, and where they come from.",
        table(
            ("Preset", "Gain, dB", "Chip at most, dBm", "Settings"),
            (_hat_row(name, hat) for name, hat in PRESETS.items()),
        ),
        "## MeshCore boards",
        "These have [an amplifier](boards/meshcore.md#amplifiers).",
        table(("Board", "Gain, dB", "Powers, dBm", "Receive gain, dB"), _amplifier_rows()),
        f"These have none: {', '.join(sorted(WITHOUT_AMPLIFIER))}.",
    ]
    return "\n\n".join(blocks) + "\n"


def metrics_page() -> str:
    rows = (_metric_row(metric) for metric in asyncio.run(_metrics()))
    blocks = [
        "# Metrics",
        f"[`--metrics`](../how-to/operating.md#metrics) serves these.\n"
        f"What is unknown has no sample. {_GENERATED}",
        table(("Metric", "Type", "Labels", "Meaning"), sorted(rows, key=lambda row: row[0])),
    ]
    return "\n\n".join(blocks) + "\n"


def _region_rows(name: str, region: Region) -> Iterator[Sequence[str]]:
    channel = f"{region.frequency_hz / 1e6:g} MHz, {region.bandwidth_hz // 1000} kHz"
    for band in region.bands:
        yield (
            f"`{name}`",
            channel if band.low_hz <= region.frequency_hz <= band.high_hz else "",
            f"{band.low_hz / 1e6:g} to {band.high_hz / 1e6:g}",
            f"{band.eirp_dbm:g}",
            f"{band.duty_cycle * 100:g} %",
            " ".join(_further_limits(region)),
        )


def _further_limits(region: Region) -> Iterator[str]:
    usual = Region(region.frequency_hz, region.bandwidth_hz, region.bands)
    if region.least_bandwidth_hz != usual.least_bandwidth_hz:
        yield f"At least {region.least_bandwidth_hz // 1000} kHz wide."
    if region.most_bandwidth_hz != usual.most_bandwidth_hz:
        yield f"At most {region.most_bandwidth_hz // 1000} kHz wide."
    if region.dwell_time_s:
        yield f"Frames of {region.dwell_time_s:g} s at most."
    if region.density_dbm != usual.density_dbm:
        most_dbm = max(band.eirp_dbm for band in region.bands)
        powers = ", ".join(
            f"{region.densest_eirp_dbm(hz, 0):g} dBm at {hz / 1000:g} kHz"
            for hz in (62_500, 125_000, 250_000, 500_000)
            if hz >= region.least_bandwidth_hz and region.densest_eirp_dbm(hz, 0) < most_dbm
        )
        gain = ", plus the antenna's gain" if region.is_density_conducted else ""
        yield f"The limit on density allows {powers}{gain}."


def _hat_row(name: str, hat: Hat) -> Sequence[str]:
    settings = ",".join(
        f"{field.name}={_as_typed(value)}"
        for field in fields(hat)
        if field.name not in ("gain", "chip_max")
        and (value := getattr(hat, field.name)) != field.default
    )
    gain = "Give `gain`" if hat.gain is None else f"{hat.gain:g}"
    return f"`{name}`", gain, str(hat.chip_max), f"`{settings}`"


def _as_typed(value: object) -> str:
    if isinstance(value, tuple):
        return "+".join(map(str, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else str(value)


def _amplifier_rows() -> Iterator[Sequence[str]]:
    for board, amplifier in AMPLIFIERS.items():
        chip_dbm = abilities_of(board, SerialSettings.for_region("EU868")).chip_levels_dbm
        least, most = (amplifier.output_dbm(dbm) for dbm in (chip_dbm[0], chip_dbm[-1]))
        gain = f"{amplifier.gain_db:g}"
        if (top_gain_db := most - chip_dbm[-1]) != amplifier.gain_db:
            gain += f", falling to {top_gain_db:g}"
        yield board, gain, f"{least:g} to {most:g}", f"{amplifier.receive_db:g}"
    for board in UNSTATED_GAIN_TOP_DBM:
        yield board, "Give `--amplifier-gain`", "", ""


async def _metrics() -> list[Metric]:
    """The status is a simulated node's, so that no socket is opened."""
    collector = AgentCollector(Agent(1, Settings(), Multicast().build(1)))
    return list(collector.metrics(Network(Layout({"1": (0, 0)})).status("1")))


def _metric_row(metric: Metric) -> Sequence[str]:
    name = f"{metric.name}_total" if metric.type == "counter" else metric.name
    # A family without samples shows its labels nowhere else.
    labels = ", ".join(f"`{label}`" for label in vars(metric)["_labelnames"])
    return f"`{name}`", metric.type, labels, metric.documentation
