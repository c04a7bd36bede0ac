"""Prometheus metrics over HTTP."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from wsgiref.simple_server import WSGIServer

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from agent._core import Event, FrameSent, LinksChanged, SendFinished, Status
from agent._daemon import Agent
from agent._telemetry import isolation
from agent._telemetry.metrics.health import health_metrics
from radio._outage import Outage

_PATIENCE_S = 5
_FIRST_TRY_S = 1


@asynccontextmanager
async def serve_metrics(agent: Agent, host: str, port: int) -> AsyncIterator[None]:
    """Serve for the length of the block, from when the address can be had."""
    collector, registry = AgentCollector(agent), CollectorRegistry()
    registry.register(collector)
    outage = agent.outages.watch(Outage("metrics", f"metrics are served at {host}:{port}"))
    has_tried, has_ended = asyncio.Event(), asyncio.Event()

    def fail(reason: str) -> None:
        outage.fail(f"cannot serve metrics at {host}:{port} ({reason}); trying again")

    def start() -> WSGIServer:
        return start_http_server(port, host, registry)[0]

    async def serve() -> None:
        server = None
        while server is None:
            try:
                # It looks up names, which takes long on a network that is not up.
                server = await isolation.in_thread(start, lambda: fail("no name server answers"))
                outage.succeed()
            except Exception as error:
                fail(isolation.reason_of(error))
            has_tried.set()
            if server is None and await isolation.wait(has_ended, isolation.RETRY_S):
                return
        try:
            await has_ended.wait()
        finally:
            await asyncio.to_thread(server.shutdown)
            server.server_close()

    unsubscribe = agent.subscribe(collector.count)
    serving = asyncio.create_task(serve())
    try:
        await isolation.wait(has_tried, _FIRST_TRY_S)
        yield
    finally:
        unsubscribe()
        has_ended.set()
        await isolation.finish(serving)


class AgentCollector(Collector):
    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._loop = asyncio.get_running_loop()
        self._frames: Counter[str] = Counter()
        self._airtime_s: dict[str, float] = {}
        self._outcomes: Counter[str] = Counter()
        self._links: set[int] = set()
        self._link_changes = 0

    def count(self, event: Event) -> None:
        match event:
            case FrameSent(kind=kind):
                self._frames[kind] += 1
                self._airtime_s[kind] = self._airtime_s.get(kind, 0) + event.airtime_s
            case SendFinished():
                self._outcomes[event.outcome] += 1
            case LinksChanged():
                self._link_changes += len(self._links ^ set(event.links))
                self._links = set(event.links)

    def collect(self) -> list[Metric]:
        # The server has threads of its own, and only the event loop may touch the node.
        async def on_loop() -> list[Metric]:
            return list(self.metrics(self._agent.status()))

        return asyncio.run_coroutine_threadsafe(on_loop(), self._loop).result(_PATIENCE_S)

    def metrics(self, status: Status) -> Iterator[Metric]:
        power, neighbours = status["power"], status["neighbours"]
        info = GaugeMetricFamily("cbtc_node_info", "The node's settings.", labels=["id", "profile"])
        info.add_metric([str(status["id"]), status["profile"]], 1)
        yield info
        yield from health_metrics(status)
        for name, text, value in (
            ("links", "Links that this node keeps.", sum(n["link"] for n in neighbours)),
            ("neighbours", "Nodes that it hears.", len(neighbours)),
            ("routes", "Nodes that it has a route to.", len(status["routes"])),
            ("steady", "1 if it has nothing new to say.", status["steady"]),
            ("problems", "Faults that an operator must mend.", len(status["problems"])),
            ("interval_seconds", "The unit of its timers.", status["interval_s"]),
        ):
            yield GaugeMetricFamily(f"cbtc_{name}", text, value)
        yield CounterMetricFamily(
            "cbtc_link_changes", "Links added or dropped.", self._link_changes
        )
        powers = {
            "data": power["data_dbm"],
            "cone": power["cone_dbm"],
            "beacon": power["beacon_dbm"],
            "full": power["full_dbm"],
        }
        needs = {str(n["id"]): n["cost_dbm"] for n in neighbours if n["link"]}
        hops = {str(route["id"]): len(route["path"]) - 1 for route in status["routes"]}
        for family, name, text, label, values in (
            (GaugeMetricFamily, "power_dbm", "Transmit powers.", "kind", powers),
            (GaugeMetricFamily, "link_need_dbm", "What each link needs.", "neighbour", needs),
            (GaugeMetricFamily, "route_hops", "The length of each route.", "destination", hops),
            (CounterMetricFamily, "frames_sent", "Frames sent.", "kind", self._frames),
            (
                CounterMetricFamily,
                "airtime_seconds",
                "Time spent sending.",
                "kind",
                self._airtime_s,
            ),
            (CounterMetricFamily, "messages", "Users' messages sent.", "outcome", self._outcomes),
            (CounterMetricFamily, "events", "The status counters.", "name", status["counters"]),
        ):
            metric = family(f"cbtc_{name}", text, labels=[label])
            for key, amount in values.items():
                metric.add_metric([key], amount)
            yield metric
