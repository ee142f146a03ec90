"""A service's /healthz, /readyz and /metrics."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from opentelemetry.sdk.trace import ReadableSpan, SpanProcessor
from opentelemetry.trace import format_trace_id
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Histogram,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from orem.common.engine.inbox import OUTAGES
from orem.common.messaging.runtime import Runtime

_log = logging.getLogger(__name__)
_STALLED_S = 60
_REQUEST_TIMEOUT_S = 10
_SECONDS = (0.01, 0.05, 0.25, 1, 5, 15, 60, 300)
_OUTCOMES = ("handled", "retried", "dead")


class Vitals(SpanProcessor, Collector):
    """Learns of calculations from their spans, and of all else from the runtime."""

    def __init__(self) -> None:
        self.runtime: Runtime | None = None
        self.awaiting = "its start"
        self.beat = time.monotonic()  # the event loop renews it
        self.metrics = CollectorRegistry()
        ProcessCollector(registry=self.metrics)
        self.metrics.register(self)
        self._calculations = Histogram(
            "orem_calculation_seconds",
            "Calculations, from reading their inputs to storing their results.",
            ("calculation", "status"),
            buckets=_SECONDS,
            registry=self.metrics,
        )

    def sickness(self) -> str | None:
        """What only a restart can mend. A broker or a database that is away is not such a thing."""
        if time.monotonic() - self.beat > _STALLED_S:
            return "the event loop has stalled"
        return "its work has stopped" if self.runtime and not self.runtime.is_alive else None

    def unreadiness(self) -> str | None:
        if self.runtime is None:
            return f"waiting for {self.awaiting}"
        if not self.runtime.is_taking_messages:
            return "not connected to NATS"
        return "; ".join(f"cannot {work}" for work in list(self.runtime.faults)) or None

    def on_end(self, span: ReadableSpan) -> None:
        kind, _, name = span.name.partition(" ")
        if kind != "calculate" or not (span.context and span.start_time and span.end_time):
            return
        fields = {n.removeprefix("orem."): value for n, value in (span.attributes or {}).items()}
        status = fields.get("status") if span.status.is_ok else "interrupted"
        seconds = (span.end_time - span.start_time) / 10**9
        self._calculations.labels(name, status).observe(seconds)
        fields |= {"calculation": name, "seconds": round(seconds, 3), "status": str(status)}
        fields["trace_id"] = format_trace_id(span.context.trace_id)
        _log.info("%s: %s", name, status, extra={"fields": fields})

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("orem_ready", "1 while /readyz is.", self.unreadiness() is None)
        if (runtime := self.runtime) is None:
            return
        deliveries = CounterMetricFamily("orem_deliveries", "By outcome.", labels=["outcome"])
        for outcome in _OUTCOMES:
            deliveries.add_metric([outcome], runtime.outcomes[outcome])
        yield deliveries
        lag = GaugeMetricFamily("orem_backlog", "Messages not yet recorded.", labels=["stream"])
        for stream, standing in runtime.standings.items():
            lag.add_metric([stream], standing.undelivered + standing.unacknowledged)
        yield lag
        with suppress(*OUTAGES), runtime.store.read() as transaction:
            unsent = transaction.unsent_count()
            yield GaugeMetricFamily("orem_outbox", "Events stored and not yet published.", unsent)


@contextmanager
def serving(vitals: Vitals, host: str, port: int) -> Iterator[int]:
    """Yields the port. In threads of its own, so that a busy service still answers."""

    class Handler(BaseHTTPRequestHandler):
        timeout = _REQUEST_TIMEOUT_S

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/metrics":
                self._answer(HTTPStatus.OK, generate_latest(vitals.metrics), CONTENT_TYPE_LATEST)
            elif path in ("/healthz", "/readyz"):
                trouble = vitals.sickness() or (vitals.unreadiness() if path == "/readyz" else None)
                status = HTTPStatus.SERVICE_UNAVAILABLE if trouble else HTTPStatus.OK
                self._answer(status, f"{trouble or 'ok'}\n".encode())
            else:
                self._answer(HTTPStatus.NOT_FOUND, b"try /healthz, /readyz or /metrics\n")

        def _answer(self, status: HTTPStatus, body: bytes, kind: str = "text/plain") -> None:
            with suppress(ConnectionError):
                self.send_response(status)
                self.send_header("Content-Type", kind)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            pass

    with ThreadingHTTPServer((host, port), Handler) as server:
        threading.Thread(target=server.serve_forever, name="orem-health", daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()
