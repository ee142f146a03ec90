"""OpenTelemetry spans, linked across messages and stores by W3C `traceparent` strings."""

from collections.abc import Iterator
from contextlib import contextmanager

from opentelemetry import trace
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

_PROPAGATOR = TraceContextTextMapPropagator()


@contextmanager
def span(
    name: str,
    parent: str | None = None,
    kind: trace.SpanKind = trace.SpanKind.INTERNAL,
    **attributes: str | int,
) -> Iterator[trace.Span]:
    """Attributes name things and never hold figures: spans leave the service's custody."""
    context = _PROPAGATOR.extract({"traceparent": parent}) if parent else None
    named = {f"orem.{key}": value for key, value in attributes.items()}
    with trace.get_tracer("orem").start_as_current_span(
        name, context, kind, named, record_exception=False, set_status_on_exception=False
    ) as current:
        try:
            yield current
        except Exception as error:
            current.set_status(trace.StatusCode.ERROR, type(error).__name__)
            raise


def current_traceparent() -> str | None:
    carrier: dict[str, str] = {}
    _PROPAGATOR.inject(carrier)
    return carrier.get("traceparent")
