"""Prints a market's events as JSON lines. It needs nats-py alone: pip install nats-py

set -a; . ./participant-OWNER-1.env; OREM_NATS_URL=nats://127.0.0.1:4222
python consumer.py [--from-start] [--until-idle]
"""

import asyncio
import json
import os
import ssl
import sys

import nats

STREAM = "OREM_EVENTS"


async def main():
    user, authority = os.environ["OREM_NATS_USER"], os.environ.get("OREM_NATS_CA")
    async with await nats.connect(
        os.environ["OREM_NATS_URL"].split(","),
        user=user,
        password=os.environ["OREM_NATS_PASSWORD"],
        tls=ssl.create_default_context(cafile=authority) if authority else None,
    ) as connection:
        jetstream = connection.jetstream()
        # Each user has a durable consumer of its own name, which remembers how far it has read.
        if "--from-start" in sys.argv:
            await jetstream.reset_consumer(STREAM, user, seq=1)
        events = await jetstream.pull_subscribe_bind(user, STREAM)
        seen = set()  # delivery is at least once; a real consumer keeps these with its own data
        while True:
            try:
                batch = await events.fetch(100, timeout=2)
            except (TimeoutError, nats.js.errors.ServiceUnavailableError):
                if "--until-idle" in sys.argv:
                    return
                await asyncio.sleep(1)
                continue
            for message in batch:
                id, kind = message.headers["ce-id"], message.headers["ce-type"]
                if id not in seen:
                    seen.add(id)
                    event = {"id": id, "type": kind, "data": json.loads(message.data)}
                    print(json.dumps(event, ensure_ascii=False), flush=True)
                await message.ack_sync()


asyncio.run(main())
