"""The registry service."""

from orem.common.contracts.cases import RemoveScenario, SubmitCase
from orem.common.service import Service
from orem.registry.handlers import register_case, remove_scenario

SERVICE = Service("registry", handlers={SubmitCase: register_case, RemoveScenario: remove_scenario})
