"""asyncua's server with its open defaults closed. This leans on its internals, so its version is pinned."""

from __future__ import annotations

import socket
from asyncio import create_task, get_running_loop
from datetime import datetime
from importlib.metadata import version
from typing import Any

from asyncua.server.binary_server_asyncio import BinaryServer
from asyncua.server.server import Server
from asyncua.ua import ua_binary

from controller.gateway.access.certificates import Identity
from controller.gateway.opcua.connection import MAX_COMMANDS_PER_REQUEST, Connection, Services
from controller.gateway.opcua.history import MAX_NODES
from controller.gateway.opcua.sessions import MAX_OPERATIONS, Core
from controller.gateway.opcua.space import NAMESPACES, Attributes, Ids, Space, Types, ua

MAX_CONNECTIONS = 100
MAX_MESSAGE_BYTES = 4_000_000  # past this the connection is closed

_ENCRYPTED = ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")
_OPERATION_LIMITS = {
    **dict.fromkeys(("NodesPerRead", "NodesPerBrowse", "NodesPerTranslateBrowsePathsToNodeIds"), MAX_OPERATIONS),
    **dict.fromkeys(("NodesPerWrite", "NodesPerMethodCall"), MAX_COMMANDS_PER_REQUEST),
    **dict.fromkeys(("NodesPerHistoryReadData", "NodesPerHistoryReadEvents"), MAX_NODES),
    "MonitoredItemsPerCall": MAX_OPERATIONS,
}


class GatewayServer(Server):
    def __init__(self, url: str) -> None:
        self.core = Core()
        super().__init__(iserver=self.core)
        self.space = Space(self.core)
        self.name = self.manufacturer_name = "millctl"
        self.product_uri = "urn:millctl:gateway"
        self.application_type = ua.ApplicationType.Server
        self.set_endpoint(url)
        self.core.max_connections = MAX_CONNECTIONS
        self.core.max_pending_messages_per_connection = 0  # `Connection` stops reading instead of hanging up
        self.limits.max_message_size = MAX_MESSAGE_BYTES
        self.limits.max_chunk_count = MAX_MESSAGE_BYTES // self.limits.max_recv_buffer + 1
        _bound_arrays()

    async def prepare(self) -> None:
        await self.init()
        await self.set_build_info(self.product_uri, self.name, self.name, version("millctl"), "0", datetime.now())
        for uri in NAMESPACES:
            await self.register_namespace(uri)
        for name, limit in _OPERATION_LIMITS.items():
            ref = getattr(Ids, f"Server_ServerCapabilities_OperationLimits_Max{name}")
            self.space.set_attribute(ref, Attributes.Value, limit, Types.UInt32)

    async def start_on(self, listener: socket.socket, identity: Identity, services: Services) -> None:
        """`Server.start`, but on a socket that is already bound."""
        self.core.private_key, self.core.certificate = identity
        await self.set_application_uri(identity.uri)
        self._security_policy = [ua.SecurityPolicyType[f"{name}_SignAndEncrypt"] for name in _ENCRYPTED]
        self._permission_ruleset = None  # type: ignore[assignment]  # `Connection` decides
        self.set_identity_tokens([ua.UserNameIdentityToken])
        if not services.is_exposed:
            self._security_policy.insert(0, ua.SecurityPolicyType.NoSecurity)
            self.set_identity_tokens([ua.AnonymousIdentityToken, ua.UserNameIdentityToken])
        await self._setup_server_nodes()
        await self.core.start()
        host, port = listener.getsockname()[:2]
        self.bserver = binary = BinaryServer(self.core, host, port, self.limits)

        def connect() -> Connection:
            connection = Connection(self.core, self._policies, binary.clients, binary.closing_tasks, self.limits)
            connection.services = services
            return connection

        binary._server = await get_running_loop().create_server(connect, sock=listener)
        binary.cleanup_task = create_task(binary._close_task_loop())

    def stop_listening(self) -> None:
        if self.bserver and self.bserver._server:
            self.bserver._server.close()


def _bound_arrays() -> None:
    """asyncua believes a declared length: five bytes could ask for two billion nulls. Nothing here takes a matrix."""
    binary: Any = ua_binary
    unpack = binary.unpack_uatype_array

    def unpack_array(of_type: Any, data: Any) -> Any:
        if of_type == Types.Null:
            if binary.Primitives.Int32.unpack(data) > 0:
                raise ua.UaError("an array of nothing")
            return []
        return unpack(of_type, data)

    binary.unpack_uatype_array = unpack_array
    binary._reshape = lambda flat, _: flat
