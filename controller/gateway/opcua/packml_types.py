"""The part of the PackML companion model (OPC 30050, 1.01) that the gateway uses. Names and numbers are published."""

from __future__ import annotations

from dataclasses import make_dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

from config.states import State
from controller.gateway.opcua.methods import Argument, declare
from controller.gateway.opcua.space import NAMESPACES, PACKML, Ids, NodeId, Ref, Space, Types, node, ua


def spec(number: int) -> NodeId:
    return node(ua.NodeId(number, PACKML))


OBJECTS, UNIT, STATUS, ADMIN, MODES = map(spec, (72, 6, 4, 5, 11))
COUNT, ALARM, DESCRIPTOR, INGREDIENTS, PRODUCT = map(spec, (14, 15, 16, 17, 18))
MODE_NAMES = ("Invalid", "Produce", "Maintenance", "Manual")
WRAPPER_NUMBERS = {"Running": 18, "Cleared": 19}  # states that only hold an inner machine
PARAMETERS = Argument("Parameter", DESCRIPTOR, "settings, by Name or else by ID", is_array=True)


class StateMachine(NamedTuple):
    name: str
    of_type: int
    type_name: str
    states: dict[str, tuple[int, int]]  # the state's node, and that of its StateNumber
    transitions: dict[str, tuple[int, str]]  # its node, and the method that causes it
    methods: dict[str, int]


STATE_MACHINES = (  # each is inside the one before it
    StateMachine(
        *("BaseStateMachine", 3, "PackMLBaseStateMachineType"),
        {"Aborting": (61, 168), "Aborted": (62, 169), "Cleared": (71, 178)},
        {"AbortedToCleared": (65, "Clear"), "AbortingToAborted": (66, ""), "ClearedToAborting": (67, "Abort")},
        {"Clear": 363, "Abort": 364},
    ),
    StateMachine(
        *("MachineState", 2, "PackMLMachineStateMachineType"),
        {"Stopped": (53, 155), "Stopping": (54, 156), "Clearing": (55, 157), "Running": (75, 171)},
        {
            **{"StoppingToStopped": (57, ""), "ClearingToStopped": (58, "")},
            **{"StoppedToRunning": (59, "Reset"), "RunningToStopping": (60, "Stop")},
        },
        {"Stop": 375, "Reset": 376},
    ),
    StateMachine(
        *("ExecuteState", 1, "PackMLExecuteStateMachineType"),
        {
            name: (27 + index, 127 + index)
            for index, name in enumerate(
                (
                    *("Resetting", "Idle", "Starting", "Suspending", "Suspended", "Unsuspending"),
                    *("Holding", "Held", "Unholding", "Execute", "Completing", "Complete"),
                )
            )
        },
        {
            **{"ResettingToIdle": (39, ""), "IdleToStarting": (40, "Start"), "StartingToExecute": (41, "")},
            **{"ExecuteToSuspending": (42, "Suspend"), "SuspendingToSuspended": (43, "")},
            **{"UnsuspendingToExecute": (44, ""), "ExecuteToHolding": (45, "Hold"), "HoldingToHeld": (46, "")},
            **{"HeldToUnholding": (47, "Unhold"), "UnholdingToExecute": (48, "")},
            **{"ExecuteToCompleting": (49, "ToComplete"), "CompletingToComplete": (50, "")},
            **{"CompleteToResetting": (51, "Reset"), "SuspendedToUnsuspending": (52, "Unsuspend")},
            **{"StartingToHolding": (99, "Hold"), "UnsuspendingToHolding": (100, "Hold")},
            **{"SuspendedToHolding": (101, "Hold"), "SuspendingToHolding": (102, "Hold")},
            "UnholdingToHolding": (103, "Hold"),
        },
        {"Reset": 361, "ToComplete": 365, "Hold": 366, "Suspend": 367, "Unhold": 368, "Start": 369, "Unsuspend": 372},
    ),
)
UNIT_METHODS = {  # the method's node, that of its InputArguments, and its one argument
    "SetUnitMode": (362, 118, Argument("RequestedMode", Ids.Int32, "1 Produce, 2 Maintenance, 3 Manual")),
    "SetMachSpeed": (400, 348, Argument("RequestedMachineSpeed", Ids.Float, "the feed rate in kg/h")),
    "SetProduct": (401, 349, Argument("Product", PRODUCT, "one recipe", is_array=True)),
    "SetParameter": (402, 352, PARAMETERS),
}


class Member(NamedTuple):
    number: int
    data_type: Ref
    is_array: bool = False
    link: Ref = Ids.HasComponent
    of_type: int = Ids.BaseDataVariableType


MEMBERS = {
    "Status": {
        "UnitModeCurrent": Member(200, Ids.Enumeration),
        "UnitSupportedModes": Member(193, Ids.NodeId, link=Ids.HasProperty, of_type=Ids.PropertyType),
        "MachSpeed": Member(219, Ids.Float, of_type=Ids.AnalogItemType),
        "CurMachSpeed": Member(232, Ids.Float, of_type=Ids.AnalogItemType),
        "EquipmentBlocked": Member(211, Ids.Boolean),
        "EquipmentStarved": Member(224, Ids.Boolean),
        "Parameter": Member(121, DESCRIPTOR, is_array=True),
        "Product": Member(122, PRODUCT, is_array=True),
    },
    "Admin": {
        "Alarm": Member(238, ALARM, is_array=True, link=spec(22)),
        "Warning": Member(242, ALARM, is_array=True, link=spec(24)),
        "StopReason": Member(244, ALARM, link=spec(25)),
        "ProdProcessedCount": Member(120, COUNT, is_array=True),
    },
}
_REFERENCE_TYPES = {"HasAlarm": 22, "HasWarning": 24, "HasStopReason": 25}

_DEFINITIONS: list[tuple[NodeId, str, Any]] = []


def _structure(name: str, data_type: NodeId, encoding: int, /, **fields: Any) -> Any:
    """A class that asyncua can encode. A field is the name of a core type, or a structure of which it is a list."""
    hints = {key: list[kind] if isinstance(kind, type) else getattr(ua, kind) for key, kind in fields.items()}  # type: ignore[valid-type]
    made = make_dataclass(name, list(hints.items()), namespace={"data_type": data_type})
    ua.register_extension_object(name, spec(encoding), made, data_type)
    declared = [
        ua.StructureField(key, DataType=node(getattr(Ids, kind)), ValueRank=-1, IsOptional=False)
        if isinstance(kind, str)
        else ua.StructureField(key, DataType=kind.data_type, ValueRank=1, ArrayDimensions=[0], IsOptional=False)
        for key, kind in fields.items()
    ]
    _DEFINITIONS.append((data_type, name, ua.StructureDefinition(spec(encoding), node(Ids.Structure), Fields=declared)))
    return made


Count = _structure(
    "PackMLCountDataType", COUNT, 69, ID="Int32", Name="String", Unit="EUInformation", Count="Int32", AccCount="Int32"
)
Alarm = _structure(
    "PackMLAlarmDataType",
    ALARM,
    74,
    ID="Int32",
    Value="Int32",
    Message="String",
    Category="Int32",
    DateTime="UtcTime",
    AckDateTime="UtcTime",
    Trigger="Boolean",
)
Descriptor = _structure(
    "PackMLDescriptorDataType", DESCRIPTOR, 77, ID="Int32", Name="String", Unit="EUInformation", Value="Float"
)
Ingredients = _structure("PackMLIngredientsDataType", INGREDIENTS, 79, IngredientID="Int32", Parameter=Descriptor)
Product = _structure(
    "PackMLProductDataType", PRODUCT, 81, ProductID="Int32", ProcessVariables=Descriptor, Ingredients=Ingredients
)


def state_number(name: str) -> int:
    return WRAPPER_NUMBERS.get(name) or State(name).number


def add_member(space: Space, ref: Ref, name: str, parent: Ref, member: Member) -> None:
    space.add_variable(
        ref, f"3:{name}", parent, member.data_type, of_type=member.of_type, link=member.link, is_array=member.is_array
    )


def build_types(space: Space) -> None:
    space.add_object(OBJECTS, "3:PackMLObjects", Ids.ObjectsFolder, Ids.FolderType, Ids.Organizes)
    _add_metadata(space)
    _add_data_types(space)
    for name, number in _REFERENCE_TYPES.items():
        space.add(
            spec(number),
            f"3:{name}",
            Ids.HasComponent,
            Ids.HasSubtype,
            "ReferenceType",
            IsAbstract=False,
            Symmetric=False,
        )
    for machine in STATE_MACHINES:
        _add_type(space, spec(machine.of_type), machine.type_name, Ids.FiniteStateMachineType)
        _add_state_machine(space, machine)
    for holder, inner, number, state in ((3, STATE_MACHINES[1], 64, 71), (2, STATE_MACHINES[2], 56, 75)):
        space.add_object(spec(number), f"3:{inner.name}", spec(holder), spec(inner.of_type))
        space.link(spec(state), Ids.HasSubStateMachine, spec(number))
    _add_type(space, UNIT, "PackMLBaseObjectType")
    space.add_object(spec(88), "3:BaseStateMachine", UNIT, spec(3))
    for part, of_type, number in (("Status", STATUS, 87), ("Admin", ADMIN, 73)):
        _add_type(space, of_type, f"PackML{part}ObjectType")
        space.add_object(spec(number), f"3:{part}", UNIT, of_type)
        for name, member in MEMBERS[part].items():
            add_member(space, spec(member.number), name, of_type, member)
    for name, (number, arguments, argument) in UNIT_METHODS.items():
        space.add(spec(number), f"3:{name}", UNIT, Ids.HasComponent, "Method")
        space.add_property(spec(arguments), "InputArguments", spec(number), Ids.Argument, [declare(argument)])
    space.add_property(spec(342), "InputArguments", spec(369), Ids.Argument, [declare(PARAMETERS)])


def _add_type(space: Space, ref: NodeId, name: str, base: int = Ids.BaseObjectType) -> None:
    space.add(ref, f"3:{name}", base, Ids.HasSubtype, "ObjectType", IsAbstract=False)


def _add_metadata(space: Space) -> None:
    space.add_object(spec(117), f"3:{NAMESPACES[1]}", Ids.Server_Namespaces, Ids.NamespaceMetadataType)
    for number, name, data_type, value in (
        (354, "IsNamespaceSubset", Ids.Boolean, True),
        (355, "NamespacePublicationDate", Ids.DateTime, datetime(2020, 10, 8, 11, 8, tzinfo=UTC)),
        (356, "NamespaceUri", Ids.String, NAMESPACES[1]),
        (357, "NamespaceVersion", Ids.String, "1.01"),
    ):
        space.add_property(spec(number), name, spec(117), data_type, value)


def _add_data_types(space: Space) -> None:
    for ref, name, definition in _DEFINITIONS:
        space.add(
            ref, f"3:{name}", Ids.Structure, Ids.HasSubtype, "DataType", IsAbstract=False, DataTypeDefinition=definition
        )
        space.add_object(definition.DefaultEncodingId, "Default Binary", ref, Ids.DataTypeEncodingType, Ids.HasEncoding)
    labels = list(enumerate(map(ua.LocalizedText, MODE_NAMES)))
    space.add(
        *(MODES, "3:ProductionMaintenanceModeEnum", Ids.Enumeration, Ids.HasSubtype, "DataType"),
        IsAbstract=False,
        DataTypeDefinition=ua.EnumDefinition(
            [ua.EnumField(number, label, Name=label.Text) for number, label in labels]
        ),
    )
    space.add_property(spec(194), "EnumValues", MODES, Ids.EnumValueType, [ua.EnumValueType(*each) for each in labels])


def _add_state_machine(space: Space, machine: StateMachine) -> None:
    parent = spec(machine.of_type)
    for name, (state, number) in machine.states.items():
        space.add_object(spec(state), f"3:{name}", parent, Ids.StateType)
        space.add_property(
            spec(number), "StateNumber", spec(state), Ids.UInt32, ua.Variant(state_number(name), Types.UInt32)
        )
    for name, method in machine.methods.items():
        space.add(spec(method), f"3:{name}", parent, Ids.HasComponent, "Method")
    for name, (transition, cause) in machine.transitions.items():
        space.add_object(spec(transition), f"3:{name}", parent, Ids.TransitionType)
        for link, end in zip((Ids.FromState, Ids.ToState), name.split("To"), strict=True):
            space.link(spec(transition), link, spec(machine.states[end][0]))
        if cause:
            space.link(spec(transition), Ids.HasCause, spec(machine.methods[cause]))
