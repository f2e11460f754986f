"""asyncua's sessions with owners and limits. This leans on its internals, so its version is pinned."""

from __future__ import annotations

import asyncio
import secrets
from collections import Counter
from collections.abc import Iterable
from contextvars import ContextVar
from typing import Any, cast

from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.address_space import NodeManagementService
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession

from controller.gateway.access.logins import Caller
from controller.gateway.opcua.space import status, ua

# Design choices.
MAX_OPERATIONS = 1000  # in one request
MAX_REPEATS = 10  # of one node, or a small request could ask for the largest value a thousand times
MAX_SUBSCRIPTIONS, MAX_MONITORED_ITEMS = 10, 2000  # of one session
MAX_QUEUED_NOTIFICATIONS = 1000
SHORTEST_PUBLISHING_MS = 50.0
_BROWSED_AT_ONCE = 20

serving: ContextVar[Session] = ContextVar("serving")  # the session of the request in hand


def refusal(code: str) -> ServiceError:
    return ServiceError(status(code).value)


def limit_operations(operations: list[Any] | None, most: int = MAX_OPERATIONS) -> None:
    if not operations:
        raise refusal("BadNothingToDo")
    if len(operations) > most:
        raise refusal("BadTooManyOperations")


def _repeats(keys: Iterable[object]) -> bool:
    return max(Counter(keys).values(), default=0) > MAX_REPEATS


class Session(InternalSession):
    """asyncua lets any session change any subscription, and so silence another client's alarms."""

    caller: Caller | None = None  # until it is activated

    @property
    def subscriptions(self) -> dict[int, Any]:
        everyones = self.subscription_service.subscriptions
        return {number: each for number, each in everyones.items() if each.session_id == self.session_id}

    def _own(self, *numbers: int) -> None:
        if not self.subscriptions.keys() >= set(numbers):
            raise refusal("BadSubscriptionIdInvalid")

    async def read(self, params: Any) -> Any:
        limit_operations(params.NodesToRead)
        if _repeats((each.NodeId, each.AttributeId) for each in params.NodesToRead):
            raise refusal("BadTooManyOperations")
        return await super().read(params)

    async def browse(self, params: Any) -> Any:
        limit_operations(params.NodesToBrowse)
        wanted, results = params.NodesToBrowse, []
        if _repeats(each.NodeId for each in wanted):
            raise refusal("BadTooManyOperations")
        for first in range(0, len(wanted), _BROWSED_AT_ONCE):  # browsing is slow, and a stop may be waiting
            params.NodesToBrowse = wanted[first : first + _BROWSED_AT_ONCE]
            results += await super().browse(params)
            await asyncio.sleep(0)
        return results

    async def translate_browsepaths_to_nodeids(self, params: Any) -> Any:
        limit_operations(params)
        return await super().translate_browsepaths_to_nodeids(params)

    async def create_subscription(self, params: Any, callback: Any, request_callback: Any = None) -> Any:
        if len(self.subscriptions) >= MAX_SUBSCRIPTIONS:
            raise refusal("BadTooManySubscriptions")
        params.RequestedPublishingInterval = min(max(SHORTEST_PUBLISHING_MS, params.RequestedPublishingInterval), 3.6e6)
        return await super().create_subscription(params, callback, request_callback)

    async def create_monitored_items(self, params: Any) -> Any:
        self._own(params.SubscriptionId)
        limit_operations(params.ItemsToCreate)
        watched = [item.ItemToMonitor for item in params.ItemsToCreate]
        for subscription in self.subscriptions.values():
            watched += (item.read_value_id for item in subscription.monitored_item_srv._monitored_items.values())
        if len(watched) > MAX_MONITORED_ITEMS or _repeats((each.NodeId, each.AttributeId) for each in watched):
            raise refusal("BadTooManyMonitoredItems")
        for item in params.ItemsToCreate:
            if item.ItemToMonitor.AttributeId == ua.AttributeIds.EventNotifier:  # or a refresh would overflow it
                item.RequestedParameters.QueueSize = MAX_QUEUED_NOTIFICATIONS
        return await super().create_monitored_items(params)

    async def modify_monitored_items(self, params: Any) -> Any:
        self._own(params.SubscriptionId)
        limit_operations(params.ItemsToModify)
        for item in params.ItemsToModify:
            item.RequestedParameters.QueueSize = min(item.RequestedParameters.QueueSize or 1, MAX_QUEUED_NOTIFICATIONS)
        return await super().modify_monitored_items(params)

    async def delete_monitored_items(self, params: Any) -> Any:
        self._own(params.SubscriptionId)
        return await super().delete_monitored_items(params)

    async def set_monitoring_mode(self, params: Any) -> Any:
        self._own(params.SubscriptionId)
        return await super().set_monitoring_mode(params)

    async def set_publishing_mode(self, params: Any) -> Any:
        self._own(*params.SubscriptionIds)
        return await super().set_publishing_mode(params)

    def republish(self, params: Any) -> Any:
        self._own(params.SubscriptionId)
        return super().republish(params)

    def publish(self, acks: Iterable[Any] | None = None) -> Any:
        own = self.subscriptions
        return super().publish(
            [ack if ack.SubscriptionId in own else ua.SubscriptionAcknowledgement() for ack in acks or ()]
        )

    async def delete_subscriptions(self, ids: list[int]) -> Any:
        own = self.subscriptions
        return await super().delete_subscriptions([number if number in own else 0 for number in ids])

    async def transfer_subscriptions(self, params: Any, callback: Any) -> Any:  # type: ignore[override]
        """Refused, upon which clients make their subscriptions anew."""
        return [ua.TransferResult(status("BadSubscriptionIdInvalid")) for _ in params.SubscriptionIds]


class _CheckedAlready:
    """The connection has checked the login. Nobody gets asyncua's Admin role, which may write any attribute."""

    def get_user(self, *_: object, **__: object) -> User:
        return User(UserRole.User)


class _Nodes(NodeManagementService):
    """Comparing whole NodeIds in search of a duplicate reference takes nearly a tenth of the time to start."""

    def _add_unique_reference(self, nodedata: Any, desc: Any) -> Any:
        target = desc.NodeId.Identifier
        if target in [each.NodeId.Identifier for each in nodedata.references]:
            return super()._add_unique_reference(nodedata, desc)
        nodedata.references.append(desc)
        return ua.StatusCode()


class Core(InternalServer):
    def __init__(self) -> None:
        super().__init__(cast(Any, _CheckedAlready()))
        self.node_mgt_service = _Nodes(self.aspace)
        self.allow_remote_admin = False
        self.max_monitored_item_queue_size = MAX_QUEUED_NOTIFICATIONS
        self.max_unacked_messages_per_subscription = 100

    @property
    def sessions(self) -> list[Session]:
        return cast(list[Session], list(self._external_sessions.values()))

    def has_station(self, station: str) -> bool:
        return any(session.caller and session.caller.station == station for session in self.sessions)

    def create_session(self, name: str, user: User | None = None, external: bool = False) -> InternalSession:
        session = Session(self, self.aspace, self.subscription_service, name, User(UserRole.Anonymous), external)
        # asyncua counts its tokens up from 1000, and a token is all that another connection needs to join a session.
        self.unregister_external_session(session)
        session.auth_token = ua.ByteStringNodeId(secrets.token_bytes(32))
        self.register_external_session(session)
        return session
