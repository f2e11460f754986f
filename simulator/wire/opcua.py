"""Serves an emulated PLC over OPC UA, with the quirks of an S7-1200."""

from __future__ import annotations

import logging
import socket
from collections.abc import Mapping
from functools import partial

from asyncua import ua
from asyncua.common.callback import CallbackType, ServerItemCallback
from asyncua.common.utils import ServiceError
from asyncua.server.server import Server
from asyncua.ua.status_codes import StatusCodes

from config.errors import FailedError
from config.registers import Register
from simulator.devices import Emulator
from simulator.wire.conditions import Conditions

_TYPES = {
    "uint16": ua.VariantType.UInt16,
    "int16": ua.VariantType.Int16,
    "uint32": ua.VariantType.UInt32,
    "int32": ua.VariantType.Int32,
    "float32": ua.VariantType.Float,
}

logging.getLogger("asyncua").setLevel(logging.CRITICAL)


class OpcUaServer:
    """Each time that it is opened, its namespace gets another index."""

    def __init__(self, emulators: Mapping[str, Emulator], conditions: Conditions, host: str, port: int) -> None:
        self.address = ""
        ((self._name, self._plc),) = emulators.items()
        self._conditions, self._host, self._port = conditions, host, port
        self._server: Server | None = None
        self._starts = 0
        self._names: dict[ua.NodeId, str] = {}

    async def open(self) -> None:
        server, plc = Server(), self._plc
        await server.init()
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        self._starts += 1
        for n in range(self._starts):
            await server.register_namespace(f"urn:millctl:twin:{n}")
        index = await server.register_namespace(str(plc.device.namespace or plc.profile.link.namespace))
        self._names = {}
        for name, register in plc.registers.items():
            node_id = ua.NodeId(ua.String(str(register.node)), ua.Int16(index))
            if node_id in self._names:
                continue  # an output and its read-back are one variable
            node = await server.nodes.objects.add_variable(
                node_id, ua.QualifiedName(name, index), _variant(register, 0)
            )
            await node.set_writable(name in plc.outputs)
            server.set_attribute_value_callback(node_id, partial(self._value, name))
            server.set_attribute_value_setter(node_id, partial(self._store, name))
            self._names[node_id] = name
        server.subscribe_server_callback(CallbackType.PreRead, self._before_read)
        server.subscribe_server_callback(CallbackType.PreWrite, self._before_write)
        try:
            with socket.create_server((self._host, self._port)) as trial:  # asyncua cannot report a port of its choice
                self._port = trial.getsockname()[1]
            self.address = f"opc.tcp://{self._host}:{self._port}"
            server.set_endpoint(self.address)
            await server.start()
        except OSError as error:
            raise FailedError(f"cannot listen on {self._host}:{self._port}: {error.strerror}") from None
        self._server = server

    async def close(self) -> None:
        server, self._server = self._server, None
        if server is not None:
            await server.stop()

    def _require_link(self) -> None:
        if not (self._plc.alive and self._conditions.reaches(self._name)):
            raise ServiceError(StatusCodes.BadCommunicationError)

    def _before_read(self, event: ServerItemCallback, _: object) -> None:
        if any(item.NodeId in self._names for item in event.request_params.NodesToRead):
            self._require_link()
            if self._name in self._conditions.mute:
                raise ServiceError(StatusCodes.BadTimeout)
            self._plc.refresh()

    def _before_write(self, event: ServerItemCallback, _: object) -> None:
        for item in event.request_params.NodesToWrite:
            if item.NodeId in self._names:
                self._require_link()
                if item.Value.SourceTimestamp or item.Value.ServerTimestamp:
                    raise ServiceError(StatusCodes.BadWriteNotSupported)
                if (
                    item.Value.Value.VariantType
                    != _variant(self._plc.registers[self._names[item.NodeId]], 0).VariantType
                ):
                    raise ServiceError(StatusCodes.BadTypeMismatch)

    def _value(self, name: str, *_: object) -> ua.DataValue:
        if not self._plc.gives(name):
            return ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(StatusCodes.BadSensorFailure)))
        return ua.DataValue(_variant(self._plc.registers[name], self._plc.raw[name]))

    def _store(self, name: str, _node: object, _attribute: object, value: ua.DataValue) -> None:
        assert value.Value is not None
        self._plc.write({name: float(value.Value.Value)})


def _variant(register: Register, raw: float) -> ua.Variant:
    if register.is_bit:
        return ua.Variant(bool(raw), ua.VariantType.Boolean)
    return ua.Variant(float(raw) if register.type == "float32" else int(raw), _TYPES[register.type])
