"""Publishes the machine as a Sparkplug B edge node. Nothing that arrives this way reaches the controller."""

from __future__ import annotations

import asyncio
import contextlib
import json
import logging
import ssl
import time
from collections import deque
from collections.abc import Callable
from functools import partial

import aiomqtt

from config.errors import FailedError
from controller.gateway.control.pipe import Broker
from controller.gateway.mqtt import sparkplug
from controller.gateway.mqtt.metrics import Metrics
from controller.gateway.mqtt.sparkplug import Metric
from controller.journal.reader import Reader
from controller.journal.recorder import Recorder
from controller.messages import Description, Snapshot

# Design choices.
KEEPALIVE_S = 10
PUBLISH_EVERY_S = 0.25
# Sparkplug data is never acknowledged. So an event counts as delivered only once the broker has answered, and the
# primary host has stayed online, this long after it was sent. Every birth is followed by all later events.
DELIVERED_AFTER_S = 120.0
_PROVE_EVERY_S = 10.0
_BIRTH_EVERY_S = 2.0  # at most
_RETRY_S = (0.5, 1.0, 2.0, 5.0)
_EVENTS_AT_ONCE = 50
_MAX_INCOMING_BYTES = 65_536

logging.getLogger("mqtt").setLevel(logging.CRITICAL)  # failures are reported here, once


class Publisher:
    def __init__(
        self, broker: Broker, description: Description, recorder: Recorder, warn: Callable[[str], None]
    ) -> None:
        self._broker, self._recorder, self._warn = broker, recorder, warn
        self._metrics = Metrics(description)
        self._snapshot: Snapshot | None = None
        self._closing = asyncio.Event()
        self._failures = 0
        self._session = 0  # bdSeq, which ties a death to its birth
        self._seq = 0
        self._wants_birth = False
        self._host_is_online, self._host_at_ms = False, 0
        self._sent_id = self._newest_at_birth = 0
        self._sent: deque[tuple[float, int]] = deque()  # when, and up to which event

    def show(self, snapshot: Snapshot | None) -> None:
        """None while the controller is silent."""
        self._snapshot = snapshot

    def close(self) -> None:
        self._closing.set()

    async def run(self) -> None:
        """Until `close`."""
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._recorder.opened.wait(), 5)
        if "mqtt_delivered" not in self._recorder.kept:  # the record from before publishing was set up is not owed
            self._recorder.keep("mqtt_delivered", self._recorder.first_id - 1)
        while not self._closing.is_set():
            try:
                await self._connect()
            except Exception as error:  # whatever the broker does, the gateway serves on
                if not self._failures:
                    self._warn(f"MQTT broker {self._broker['host']}:{self._broker['port']}: {error}; trying again")
                await self._pause(_RETRY_S[min(self._failures, len(_RETRY_S) - 1)])
                self._failures += 1

    async def _connect(self) -> None:
        broker = self._broker
        self._session = (self._recorder.kept.get("mqtt_session", -1) + 1) % 256
        self._wants_birth, self._host_is_online, self._host_at_ms = True, broker["primary_host"] is None, 0
        death = sparkplug.encode([Metric("bdSeq", int, self._session, time.time())], time.time(), None)
        tls = (
            await asyncio.to_thread(ssl.create_default_context, cafile=broker["ca_file"])
            if broker["uses_tls"]
            else None
        )
        async with aiomqtt.Client(
            broker["host"],
            broker["port"],
            username=broker["user"],
            password=broker["password"],
            identifier=f"millctl/{broker['group']}/{broker['node']}",
            will=aiomqtt.Will(self._topic("NDEATH"), death, qos=1),
            clean_session=True,
            keepalive=KEEPALIVE_S,
            timeout=KEEPALIVE_S,
            tls_context=tls,
            max_queued_incoming_messages=100,
        ) as client:
            self._recorder.keep("mqtt_session", self._session)
            await client.subscribe(self._topic("NCMD"), qos=1)
            if broker["primary_host"]:
                await client.subscribe(f"spBv1.0/STATE/{broker['primary_host']}", qos=1)
            if self._failures:
                self._warn("MQTT broker: connected")
            self._failures = 0
            jobs = [asyncio.create_task(job) for job in (self._listen(client), self._report(client))]
            try:
                for job in (await asyncio.wait(jobs, return_when=asyncio.FIRST_COMPLETED))[0]:
                    job.result()
            finally:
                for job in jobs:
                    job.cancel()
                await asyncio.gather(*jobs, return_exceptions=True)
                with contextlib.suppress(aiomqtt.MqttError):  # a broker sends no will after an orderly end
                    await client.publish(self._topic("NDEATH"), death, qos=1, timeout=1)

    async def _listen(self, client: aiomqtt.Client) -> None:
        """Returns when the primary host has gone, upon which Sparkplug asks for a new session."""
        async for message in client.messages:
            if len(message.payload) > _MAX_INCOMING_BYTES:
                continue
            if message.topic.value == self._topic("NCMD"):
                self._wants_birth |= sparkplug.asks_for_rebirth(message.payload)
                continue
            with contextlib.suppress(ValueError, LookupError, TypeError, OverflowError, RecursionError):
                state = json.loads(message.payload)
                if (at_ms := int(state["timestamp"])) >= self._host_at_ms:
                    if self._host_is_online and state["online"] is not True:
                        return
                    self._wants_birth |= at_ms > self._host_at_ms
                    self._host_is_online, self._host_at_ms = state["online"] is True, at_ms

    async def _report(self, client: aiomqtt.Client) -> None:
        born_at_s, proven_at_s = None, time.monotonic()
        while True:
            is_last, now_s = self._closing.is_set(), time.monotonic()
            if self._host_is_online and self._wants_birth and (born_at_s is None or now_s - born_at_s > _BIRTH_EVERY_S):
                born_at_s = now_s
                await self._give_birth(client)
            if born_at_s is not None:
                has_more = await self._send_events(client)
                if changes := self._metrics.changes(self._snapshot, now_s, time.time()):
                    await self._publish(client, "NDATA", changes)
                if now_s - proven_at_s > _PROVE_EVERY_S:
                    proven_at_s = now_s
                    await self._prove_delivery(client)
                if has_more and not is_last:
                    await asyncio.sleep(0.01)
                    continue
            if is_last:
                return
            await self._pause(PUBLISH_EVERY_S)

    async def _give_birth(self, client: aiomqtt.Client) -> None:
        self._wants_birth, self._seq, time_s = False, 0, time.time()
        self._newest_at_birth = self._newest_id()
        self._sent_id = self._recorder.kept["mqtt_delivered"]
        self._sent.clear()
        own = [Metric("bdSeq", int, self._session, time_s), Metric(sparkplug.REBIRTH, bool, False, time_s)]
        await self._publish(client, "NBIRTH", [*own, *self._metrics.birth(self._snapshot, time_s)])

    async def _send_events(self, client: aiomqtt.Client) -> bool:
        """Returns whether more are waiting."""
        if self._sent_id >= self._newest_id():
            return False
        try:
            entries = await self._recorder.read(
                partial(Reader.events_after, last_id=self._sent_id, limit=_EVENTS_AT_ONCE)
            )
        except FailedError:  # the storage alarm tells of it, and the live values go on
            return False
        for entry in entries:
            metrics = self._metrics.of_event(entry, is_historical=entry["id"] <= self._newest_at_birth)
            await self._publish(client, "NDATA", metrics)
            self._sent_id = entry["id"]
        self._sent.append((time.monotonic(), self._sent_id))
        return len(entries) == _EVENTS_AT_ONCE

    async def _prove_delivery(self, client: aiomqtt.Client) -> None:
        if self._sent and self._sent[0][0] < (before_s := time.monotonic() - DELIVERED_AFTER_S):
            await client.subscribe(self._topic("NCMD"), qos=1)  # its answer shows that the broker took all before it
            while self._sent and self._sent[0][0] < before_s:
                self._recorder.keep("mqtt_delivered", self._sent.popleft()[1])

    async def _publish(self, client: aiomqtt.Client, kind: str, metrics: list[Metric]) -> None:
        payload, self._seq = sparkplug.encode(metrics, time.time(), self._seq), (self._seq + 1) % 256
        await client.publish(self._topic(kind), payload)

    async def _pause(self, duration_s: float) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._closing.wait(), duration_s)

    def _newest_id(self) -> int:
        return self._recorder.recent[-1]["id"] if self._recorder.recent else 0

    def _topic(self, kind: str) -> str:
        return f"spBv1.0/{self._broker['group']}/{kind}/{self._broker['node']}"
