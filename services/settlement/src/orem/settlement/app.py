"""The settlement service."""

from orem.common.service import Service

SERVICE = Service("settlement")
