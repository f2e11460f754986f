"""The PackML model: against the OPC Foundation's NodeSet, and at work on the real logic."""

import zlib
from pathlib import Path
from xml.etree import ElementTree

import pytest
import pytest_asyncio
from asyncua import ua

from controller.gateway.opcua.packml_types import Descriptor, Product
from tests.support.outside import call, call_request, node_id, plain_client, read, walk
from tests.support.stand_in import Mill, add_accounts, eventually, snapshot_of

pytestmark = pytest.mark.asyncio(loop_scope="module")

NODESET = Path(__file__).parents[4] / "shared/reference/Opc.Ua.PackML.NodeSet2.xml"
BASE, MACHINE, EXECUTE = "PackML.BaseStateMachine", "PackML.MachineState", "PackML.ExecuteState"


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def mill(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packml")
    add_accounts(folder, eva="engineer")
    async with Mill(folder) as running:
        await snapshot_of(folder)
        yield running


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def client(mill):
    async with plain_client(mill, "eva") as connected:
        yield connected


class NodeSet:
    def __init__(self):
        root = ElementTree.parse(NODESET).getroot()
        self._aliases = {each.get("Alias"): each.text for each in root.iterfind(".//{*}Alias")}
        self.nodes = {self.id(each.get("NodeId")): each for each in root if each.get("NodeId")}
        self.references = set()
        for source, element in self.nodes.items():
            for each in element.iterfind(".//{*}Reference"):
                ends = (source, self.id(each.text))[:: -1 if each.get("IsForward") == "false" else 1]
                self.references.add((ends[0], self.id(each.get("ReferenceType")), ends[1]))

    def id(self, written):
        return ua.NodeId.from_string(self._aliases.get(written, written).replace("ns=1;", "ns=3;"))

    def name(self, node):
        name = self.nodes[node].get("BrowseName")
        return ua.QualifiedName(name[2:], 3) if name.startswith("1:") else ua.QualifiedName(name)

    def members(self, of_type):
        """By name: its node, and whether it is mandatory."""
        mandatory = (node_id(ua.ObjectIds.HasModellingRule), node_id(ua.ObjectIds.ModellingRule_Mandatory))
        return {
            self.name(target).to_string(): (target, (target, *mandatory) in self.references)
            for source, link, target in self.references
            if source == of_type and target in self.nodes and link != node_id(ua.ObjectIds.HasSubtype)
        }


@pytest.fixture(scope="module")
def nodeset():
    if not NODESET.exists():
        pytest.skip("the OPC Foundation's PackML NodeSet is not in ../shared/reference")
    return NodeSet()


async def test_every_node_in_the_packml_namespace_is_as_in_the_nodeset(client, nodeset):
    assert (await client.get_namespace_array())[3] == "http://opcfoundation.org/UA/PackML/"
    ours = {
        each.NodeId
        for _, each in await walk(client, node_id(ua.ObjectIds.RootFolder))
        if each.NodeId.NamespaceIndex == 3
    }
    for ref in ours:
        node, element = client.get_node(ref), nodeset.nodes[ref]
        assert await node.read_browse_name() == nodeset.name(ref)
        assert element.tag.endswith(f"UA{(await node.read_node_class()).name}")
        for each in await node.get_references():
            ends = (ref, each.NodeId)[:: 1 if each.IsForward else -1]
            assert ends[1].NamespaceIndex == 2 or (ends[0], each.ReferenceTypeId, ends[1]) in nodeset.references
        if element.tag.endswith("UAVariable"):
            assert await node.read_data_type() == nodeset.id(element.get("DataType"))
            assert await node.read_value_rank() == int(element.get("ValueRank", -1))
        if element.get("BrowseName") == "StateNumber":
            assert await node.read_value() == int(element.findtext(".//{*}UInt32"))
        if element.get("BrowseName") == "InputArguments":
            assert [(each.Name, each.DataType, each.ValueRank) for each in await node.read_value()] == [
                (
                    each.findtext("{*}Name"),
                    nodeset.id(each.findtext(".//{*}Identifier")),
                    int(each.findtext("{*}ValueRank")),
                )
                for each in element.iterfind(".//{*}Argument")
            ]
        if fields := element.findall(".//{*}Field"):
            defined = (await node.read_data_type_definition()).Fields
            assert [each.Name for each in defined] == [each.get("Name") for each in fields]
            for own, each in zip(defined, fields, strict=True):
                if each.get("Value"):
                    assert own.Value == int(each.get("Value"))
                else:
                    assert not own.IsOptional
                    assert (own.DataType, own.ValueRank) == (
                        nodeset.id(each.get("DataType")),
                        int(each.get("ValueRank", -1)),
                    )
    kinds = [node_id(ua.ObjectIds.StateType), node_id(ua.ObjectIds.TransitionType)]
    states_and_transitions = {source for source, _, target in nodeset.references if target in kinds}
    assert len(states_and_transitions) == 19 + 26
    assert states_and_transitions <= ours


async def test_the_unit_has_every_mandatory_member_and_every_state_method(client, nodeset):
    for instance, number in {
        "PackML": 6,
        "PackML.Status": 4,
        "PackML.Admin": 5,
        BASE: 3,
        MACHINE: 2,
        EXECUTE: 1,
    }.items():
        node, members = client.get_node(node_id(instance)), nodeset.members(ua.NodeId(number, 3))
        assert await node.read_type_definition() == ua.NodeId(number, 3)
        children = {each.BrowseName.to_string(): each.NodeId for each in await node.get_children_descriptions()}
        assert children.keys() <= members.keys() | {"0:CurrentState"}
        for name, (declared, is_mandatory) in members.items():
            element = nodeset.nodes[declared]
            if (is_mandatory and name != "3:Cleared") or (number <= 3 and element.tag.endswith("UAMethod")):
                assert name in children
            if name in children and element.get("DataType"):
                assert await client.get_node(children[name]).read_data_type() == nodeset.id(element.get("DataType"))


async def states(client):
    return [await read(client, f"{machine}.CurrentState.Number") for machine in (BASE, MACHINE, EXECUTE)]


async def test_the_methods_lead_through_the_three_nested_state_machines(client):
    async def go(machine, method, expected, *inputs):
        assert await call(client, machine, f"{machine}.{method}", *inputs) == "Good"

        async def there():
            return await states(client) == expected

        await eventually(there)

    assert await states(client) == [19, 2, None]
    inner = await client.get_node(node_id(f"{EXECUTE}.CurrentState")).read_data_value(raise_on_bad_status=False)
    assert inner.StatusCode.name == "BadStateNotActive"
    await go(MACHINE, "Reset", [19, 18, 4])
    await go(EXECUTE, "Start", [19, 18, 6], None)
    await go(EXECUTE, "Hold", [19, 18, 11])
    await go(EXECUTE, "Unhold", [19, 18, 6])
    await go(EXECUTE, "ToComplete", [19, 18, 17])
    assert (await read(client, "PackML.Admin.ProdProcessedCount"))[0].Unit.DisplayName.Text == "kg"
    await go(EXECUTE, "Reset", [19, 18, 4])
    await go(BASE, "Abort", [9, None, None])
    await go(BASE, "Clear", [19, 2, None])


async def test_a_refusal_has_a_status_and_its_reason(client):
    request = ua.CallRequest(Parameters=ua.CallParameters([call_request(EXECUTE, ua.NodeId(366, 3))]))
    request.RequestHeader.ReturnDiagnostics = 0x3FF
    response = ua.ua_binary.struct_from_binary(ua.CallResponse, await client.uaclient.session._send_request(request))
    assert response.Results[0].StatusCode.name == "BadInvalidState"
    assert "not possible in Stopped" in response.ResponseHeader.StringTable[response.DiagnosticInfos[0].LocalizedText]

    async def told():
        return "hold by eva: not possible in Stopped" in await read(client, "Machine.LastRefusal")

    await eventually(told)


async def test_mode_speed_parameters_and_product(client, mill):
    def parameter(name, value, number=0):
        return Descriptor(number, name, ua.EUInformation(), value)

    async def unit(method, value):
        return await call(client, "PackML", f"PackML.{method}", value)

    assert await unit("SetUnitMode", 3) == "Good"
    assert (await read(client, "PackML.Status.UnitModeCurrent"), await read(client, "Machine.Mode")) == (3, "Manual")
    assert await unit("SetUnitMode", 1) == "Good"
    assert await unit("SetMachSpeed", ua.Variant(120.5, ua.VariantType.Float)) == "Good"
    assert await read(client, "PackML.Status.MachSpeed") == 120.5
    assert await unit("SetParameter", [parameter("", 80, zlib.crc32(b"load_limit") & 0x7FFFFFFF)]) == "Good"
    assert await read(client, "Settings.load_limit") == 80
    before = len(mill.commands)
    for method, value, status in [
        ("SetUnitMode", 0, "BadOutOfRange"),
        ("SetUnitMode", "Manual", "BadTypeMismatch"),
        ("SetMachSpeed", float("nan"), "BadOutOfRange"),
        ("SetMachSpeed", 1e9, "BadOutOfRange"),
        ("SetParameter", [parameter("load_limit", 50), parameter("feed_rate", float("nan"))], "BadOutOfRange"),
        ("SetParameter", [parameter("mode", 3)], "BadInvalidArgument"),
        ("SetParameter", [ua.Range(0, 1)], "BadTypeMismatch"),
        ("SetProduct", [Product(1, [], [])], "BadOutOfRange"),
    ]:
        assert await unit(method, value) == status
    assert len(mill.commands) == before
    assert await unit("SetProduct", [Product(zlib.crc32(b"standard") & 0x7FFFFFFF, [], [])]) == "Good"
    assert await read(client, "PackML.Status.MachSpeed") != 120.5


async def test_a_tag_has_its_unit_and_range(client):
    assert (await read(client, "Tags.shaft_speed.EngineeringUnits")).UnitId == 5059638  # the Foundation's table: r/min
    assert (await read(client, "Tags.throughput.EngineeringUnits")).UnitId == 4536627
    assert await read(client, "Tags.hopper_level.EURange") == ua.Range(0, 100)
