"""The registry service."""

from orem.common.contracts.cases import SubmitCase
from orem.common.service import Service
from orem.registry.handlers import register_case

SERVICE = Service("registry", handlers={SubmitCase: register_case})
