"""Stands in for the trace viewer: takes OTLP over HTTP, and prints each span as a JSON line."""

import json
from http.server import BaseHTTPRequestHandler, HTTPServer

from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest


def attributes(holder):
    return {a.key: getattr(a.value, a.value.WhichOneof("value")) for a in holder.attributes}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        for source in ExportTraceServiceRequest.FromString(body).resource_spans:
            for span in (span for scope in source.scope_spans for span in scope.spans):
                line = {
                    "service": attributes(source.resource)["service.name"],
                    "trace": span.trace_id.hex(),
                    "name": span.name,
                    "attributes": attributes(span),
                    "events": len(span.events),
                }
                print(json.dumps(line), flush=True)
        self.send_response(200)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


if __name__ == "__main__":
    HTTPServer(("0.0.0.0", 4318), Handler).serve_forever()
