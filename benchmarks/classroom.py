"""A class on one server: light websocket clients that each move a slider every few seconds.

    python benchmarks/classroom.py [--visitors 20] [--seconds 45]

The clients speak Bokeh's protocol and draw nothing, so the times are the server's. All is on
loopback, and it stops by itself.
"""

import asyncio
import json
import random
import re
import sys
import time

import numpy as np
import pages
import psutil
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

RANGES = {"rho": (0.4, 0.7), "lam": (12, 36), "gamma": (1, 9)}
LETTERS = {"rho": "ρ", "lam": "λ", "gamma": "γ"}
EVERY = 3.0  # seconds
PATIENCE = 60.0


def models(node):
    """Every object in a Bokeh document."""
    if isinstance(node, dict):
        if "id" in node and "attributes" in node:
            yield node
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from models(child)


class Visitor:
    async def open(self, server):
        page = await AsyncHTTPClient().fetch(pages.address(server), request_timeout=PATIENCE)
        token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
        address = server.url.replace("http", "ws") + "ws"
        self.socket = await websocket_connect(address, subprotocols=["bokeh", token])
        await self.until(lambda text: '"ACK"' in text)
        await self.send("PULL-DOC-REQ", {})
        document = await self.until(lambda text: '"roots"' in text)
        found = (model for model in models(json.loads(document)) if "symbol" in model["attributes"])
        self.sliders = {model["attributes"]["symbol"]: model["id"] for model in found}
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
        await self.patch(kind="MessageSent", msg_type="bokeh_event", msg_data=ready)
        return self

    async def send(self, kind, content):
        header = {"msgid": str(random.getrandbits(48)), "msgtype": kind}
        for part in (header, {}, content):
            await self.socket.write_message(json.dumps(part))

    async def patch(self, **event):
        await self.send("PATCH-DOC", {"events": [event]})

    async def until(self, wanted):
        async with asyncio.timeout(PATIENCE):
            while (text := await self.socket.read_message()) is not None:
                if isinstance(text, str) and wanted(text):
                    return text
        raise ConnectionError("The server closed the connection.")

    async def move(self, symbol, value):
        """Seconds until the message with the certified heatmap and its status line."""
        began, said = time.perf_counter(), json.dumps(f"{LETTERS[symbol]} {value:.4g}")[1:-1]
        status = re.compile(rf'optimal \(gap[^"]*{re.escape(said)}[,"]')
        await self.patch(
            kind="ModelChanged", model={"id": self.sliders[symbol]}, attr="value", new=value
        )
        await self.until(status.search)
        return time.perf_counter() - began

    async def listen(self, seconds):
        """Keep reading, as a browser does."""
        due = time.perf_counter() + seconds
        while (left := due - time.perf_counter()) > 0:
            await asyncio.sleep(min(left, 0.02))
            while not self.socket.read_queue.empty():
                await self.socket.read_message()

    async def work(self, seed, seconds):
        rng, times, end = random.Random(seed), [], time.perf_counter() + seconds
        await self.listen(rng.uniform(0, EVERY))
        while time.perf_counter() < end:
            symbol = rng.choice(list(RANGES))
            times.append(await self.move(symbol, float(f"{rng.uniform(*RANGES[symbol]):.4g}")))
            await self.listen(EVERY - times[-1])
        return times


async def lesson(server, n_visitors, seconds):
    visitors = [await Visitor().open(server) for _ in range(n_visitors)]
    for i, visitor in enumerate(visitors):
        await visitor.move("lam", 16.0 + i / 100)
    process = psutil.Process(server.process.pid)
    process.cpu_percent()
    times = await asyncio.gather(*(v.work(seed, seconds) for seed, v in enumerate(visitors)))
    load = process.cpu_percent()
    for visitor in visitors:
        visitor.socket.close()
    return np.concatenate(times), load


def measure(data, n_visitors=20, seconds=45):
    """The seconds that each move took, and the server's use of a core in percent."""
    files = [data / "yeast" / name for name in ("genotypes.csv", "traits.csv")]
    with pages.serving(*files) as server:
        found = asyncio.run(lesson(server, n_visitors, seconds))
        if faults := pages.faults(server, []):
            sys.exit("\n".join(faults))
    return found


def main():
    parser = pages.parser(__doc__.splitlines()[0])
    parser.add_argument("--visitors", type=int, default=20)
    parser.add_argument("--seconds", type=int, default=45)
    options = parser.parse_args()
    times, load = measure(options.data, options.visitors, options.seconds)
    median, high = np.percentile(times, [50, 95])
    print(
        f"{times.size} moves: median {median:.2f} s, 95th percentile {high:.2f} s; CPU {load:.0f}%"
    )


if __name__ == "__main__":
    main()
