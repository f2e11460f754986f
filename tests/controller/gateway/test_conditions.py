"""Alarms as conditions, and the journal through HistoryRead, as a plain OPC UA client sees them."""

from datetime import UTC, datetime

import pytest
import pytest_asyncio
from asyncua import ua

from controller.gateway.opcua.packml_types import Alarm
from controller.journal.trends import Sample
from hmi.client import connect
from tests.support.outside import call, node_id, plain_client, read
from tests.support.recording import MONDAY_0600, journal_in
from tests.support.stand_in import Mill, add_accounts, eventually, snapshot_of

pytestmark = pytest.mark.asyncio(loop_scope="module")

Ids = ua.ObjectIds
FIELDS = ["EventId", "EventType", "ConditionName", "ActiveState/Id", "AckedState/Id", "Retain", "SuppressedOrShelved"]
RAMP = [(MONDAY_0600 + second, float(second)) for second in range(5000)]


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def mill(tmp_path_factory):
    folder = tmp_path_factory.mktemp("conditions")
    add_accounts(folder, omar="operator")
    with journal_in(folder) as store:
        store.write([], [], {}, MONDAY_0600)
        store.write([], [Sample(int(at * 1000), "die_temperature", value) for at, value in RAMP], {}, RAMP[-1][0])
    async with Mill(folder) as running:
        await snapshot_of(folder)
        yield running


def conditions_only():
    select = [
        ua.SimpleAttributeOperand(
            node_id(Ids.BaseEventType), list(map(ua.QualifiedName, path.split("/"))), ua.AttributeIds.Value
        )
        for path in FIELDS
    ]
    of_type = ua.ContentFilterElement(
        ua.FilterOperator.OfType, [ua.LiteralOperand(ua.Variant(node_id(Ids.ConditionType)))]
    )
    return ua.EventFilter(select, ua.ContentFilter([of_type]))


class Listener:
    def __init__(self):
        self.events = []

    def event_notification(self, event):
        self.events.append(dict(zip(FIELDS, (each.Value for each in event.event_fields), strict=True)))

    async def subscribe(self, client):
        subscription = await client.create_subscription(50, self)
        await subscription.subscribe_events(evfilter=conditions_only())
        self.number = subscription.subscription_id
        return self

    async def hears(self, name, active, acked):
        def latest():
            own = [each for each in self.events if each["ConditionName"] == name]
            return own and (own[-1]["ActiveState/Id"], own[-1]["AckedState/Id"]) == (active, acked) and own[-1]

        return await eventually(latest)


async def test_life_cycle_refresh_and_acknowledgement(mill):
    async def acknowledge(event):
        inputs = (event["EventId"], ua.LocalizedText("my\nfault"))
        return await call(client, "Alarms.estop", Ids.AcknowledgeableConditionType_Acknowledge, *inputs)

    async with plain_client(mill, "omar") as client, plain_client(mill) as stranger:
        listener = await Listener().subscribe(client)
        mill.rig.inject("estop")
        first = await listener.hears("estop", True, False)
        reason = await read(client, "PackML.Admin.StopReason")
        assert (type(reason), reason.Category, reason.Trigger) == (Alarm, 1, True)
        assert reason in await read(client, "PackML.Admin.Alarm")

        late = await Listener().subscribe(stranger)
        refresh = (Ids.ConditionType, Ids.ConditionType_ConditionRefresh)
        assert await call(stranger, *refresh, listener.number) == "BadSubscriptionIdInvalid"
        assert (await stranger.uaclient.delete_subscriptions([listener.number]))[0].name == "BadSubscriptionIdInvalid"
        assert await call(stranger, *refresh, late.number) == "Good"
        await eventually(lambda: len(late.events) == 3)
        assert [each["EventType"].Identifier for each in late.events] == [2787, 2915, 2788]
        assert late.events[1] == first

        mill.rig.clear("estop")
        await listener.hears("estop", False, False)
        mill.rig.inject("estop")
        again = await listener.hears("estop", True, False)
        assert await acknowledge(first) == "BadEventIdUnknown"
        assert await acknowledge(again) == "Good"
        assert await acknowledge(again) == "BadConditionBranchAlreadyAcked"
        assert (await read(client, "Alarms.estop.Comment")).Text == "my fault"
        mill.rig.clear("estop")
        assert (await listener.hears("estop", False, True))["Retain"]  # latched
        mill.rig.send("clear")
        await eventually(lambda: not listener.events[-1]["Retain"])

        details = ua.ReadEventDetails(0, datetime(2020, 1, 1, tzinfo=UTC), ua.get_win_epoch(), conditions_only())
        past = (await client.get_node(node_id("Machine")).history_read_events(details)).HistoryData.Events
    assert [[field.Value for field in each.EventFields[2:]] for each in past] == [
        list(each.values())[2:] for each in listener.events
    ]


async def test_shelving(mill):
    shelf = "Alarms.die_warm.ShelvingState"
    timed, unshelve = Ids.ShelvedStateMachineType_TimedShelve, Ids.ShelvedStateMachineType_Unshelve
    async with plain_client(mill, "omar") as client:
        assert await call(client, shelf, unshelve) == "BadConditionNotShelved"
        assert await call(client, shelf, timed, 9 * 3600e3) == "BadShelvingTimeOutOfRange"
        assert await call(client, shelf, timed, 8 * 3600e3) == "Good"
        assert await call(client, shelf, timed, 1e6) == "BadConditionAlreadyShelved"
        assert (await read(client, f"{shelf}.CurrentState")).Text == "TimedShelved"
        assert 7 * 3600e3 < await read(client, f"{shelf}.UnshelveTime") <= 8 * 3600e3
        assert await call(client, "Alarms.die_warm", Ids.AlarmConditionType_ShelvingState_Unshelve) == "Good"
        assert await read(client, "Alarms.die_warm.SuppressedOrShelved") is False


async def history(client, tag, start_s, end_s, *, count=0, bounds=False, pages=99):
    times = (ua.get_win_epoch() if at is None else datetime.fromtimestamp(at, UTC) for at in (start_s, end_s))
    details, points, position = ua.ReadRawModifiedDetails(False, *times, count, bounds), [], None
    for _ in range(pages):
        result = await client.get_node(node_id(f"Tags.{tag}")).history_read(details, position)
        points += [(each.SourceTimestamp.timestamp(), each.Value.Value) for each in result.HistoryData.DataValues]
        if not (position := result.ContinuationPoint):
            break
    return points


async def test_history_in_pages_backwards_and_with_a_bound(mill):
    async with plain_client(mill) as client:
        first_s, last_s = RAMP[0][0], RAMP[-1][0]
        assert await history(client, "die_temperature", first_s, last_s) == RAMP
        assert await history(client, "die_temperature", first_s, last_s, pages=1) == RAMP[:2000]
        assert await history(client, "die_temperature", first_s + 9, first_s, count=4) == RAMP[9::-1]
        assert await history(client, "die_temperature", None, last_s, count=2, pages=1) == RAMP[:-3:-1]
        assert await history(client, "die_temperature", first_s + 1.5, first_s + 2, bounds=True) == [
            (first_s + 1.5, 1),
            RAMP[2],
        ]
        assert await history(client, "die_temperature", last_s, last_s + 60) == [RAMP[-1], (last_s + 0.001, None)]


async def test_the_consoles_history_is_thinned(mill):
    async with connect(mill.link.url) as connection:
        thinned = await connection.history("die_temperature", RAMP[0][0], RAMP[-1][0], columns=10)
        assert (len(thinned), thinned[0], thinned[-1]) == (20, RAMP[0], RAMP[-1])
