"""The demand service."""

from orem.common.service import Service

SERVICE = Service("demand")
