"""The administrator's work on dead letters."""

from collections.abc import Collection

from nats.js import JetStreamContext

from orem.common.errors import InputError, Problem
from orem.common.messaging.dead_letters import DeadLetter, dead_letters, discard, replay
from orem.suite.running import connection_to


async def all_letters() -> list[DeadLetter]:
    async with connection_to() as connection:
        return [letter async for letter in dead_letters(connection.jetstream())]


async def _numbered(jetstream: JetStreamContext, numbers: Collection[int]) -> list[DeadLetter]:
    found = [each async for each in dead_letters(jetstream, min(numbers)) if each.number in numbers]
    if absent := sorted(set(numbers) - {letter.number for letter in found}):
        raise InputError(Problem(f"there is no dead letter {number}") for number in absent)
    return found


async def replay_letters(numbers: Collection[int]) -> None:
    async with connection_to() as connection:
        letters = await _numbered(connection.jetstream(), numbers)
        if cut := [letter.number for letter in letters if not letter.is_whole]:
            raise InputError(Problem(f"dead letter {n} was too large to keep whole") for n in cut)
        for letter in letters:
            await replay(connection.jetstream(), letter)


async def discard_letters(numbers: Collection[int]) -> None:
    async with connection_to() as connection:
        for letter in await _numbered(connection.jetstream(), numbers):
            await discard(connection.jetstream(), letter)
