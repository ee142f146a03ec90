"""The compliance service."""

from orem.common.contracts.compliance import SubmitTelemetry
from orem.common.service import Service
from orem.compliance.handlers import take_telemetry
from orem.compliance.store import FEEDS

SERVICE = Service("compliance", handlers={SubmitTelemetry: take_telemetry}, feeds=FEEDS)
