"""Removing a scenario from every service."""

import asyncio
from collections.abc import Mapping

from orem.common.contracts.cases import RemoveScenario
from orem.common.engine.view import ServiceView
from orem.common.errors import InputError, did_you_mean
from orem.common.messaging.client import Client
from orem.suite import catalogue


def _with_dependants(registry: ServiceView, scenario: str) -> list[str]:
    """A what-if's traces lead into its base, so it goes with it, and first."""
    bases = {name: case.based_on for name in registry.scenarios() if (case := registry.case(name))}
    if scenario not in bases:
        raise InputError(f"there is no scenario {scenario!r}{did_you_mean(scenario, bases)}")
    doomed = [scenario]
    for base in doomed:
        doomed += (name for name, on in bases.items() if on == base and name not in doomed)
    return doomed[::-1]


async def remove_scenario(client: Client, views: Mapping[str, ServiceView], scenario: str) -> None:
    """Returns when it, and every what-if that is based on it, is gone from every service."""
    for name in await asyncio.to_thread(_with_dependants, views["registry"], scenario):
        await client.submit(RemoveScenario(scenario=name), catalogue.calculations())
