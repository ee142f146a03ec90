"""Logs as JSON lines, and spans over OTLP. Neither holds a bid or an amount."""

import json
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.metadata import version

from opentelemetry import trace
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import SpanProcessor, TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor
from opentelemetry.sdk.trace.sampling import ALWAYS_ON

_ENDPOINTS = ("OTEL_EXPORTER_OTLP_ENDPOINT", "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT")
_EXPORT_TIMEOUT_S = 5


class _JsonLines(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "service": self._service,
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if (context := trace.get_current_span().get_span_context()).is_valid:
            line.setdefault("trace_id", trace.format_trace_id(context.trace_id))
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, ensure_ascii=False)


def log_as_json(service: str, level: str) -> None:
    """`level` is orem's own. Libraries stay at WARNING, as their details can quote messages."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonLines(service))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("orem").setLevel(level)


@contextmanager
def tracing(name: str, *processors: SpanProcessor) -> Iterator[None]:
    """Spans are exported if the standard OTEL_EXPORTER_OTLP_… variables name an endpoint."""
    # Always on: a sender's `traceparent` must not be able to turn a service's metrics off.
    resource = Resource.create({"service.name": f"orem-{name}", "service.version": version("orem")})
    provider = TracerProvider(ALWAYS_ON, resource)
    for processor in processors:
        provider.add_span_processor(processor)
    if any(map(os.environ.get, _ENDPOINTS)):
        from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter

        provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter(timeout=_EXPORT_TIMEOUT_S)))
    trace.set_tracer_provider(provider)
    try:
        yield
    finally:
        provider.shutdown()
