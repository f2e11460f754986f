"""Every method and every writable variable. A call or write that is not listed here is refused."""

from __future__ import annotations

import math
from collections.abc import Awaitable, Callable, Sequence
from contextvars import ContextVar
from typing import Any, NamedTuple

from config.text import text
from controller.gateway.access import roles
from controller.gateway.access.desk import Desk
from controller.gateway.access.logins import NOBODY, Caller
from controller.gateway.control import pipe
from controller.gateway.control.commands import MAX_ARGUMENTS, Verdict
from controller.gateway.opcua.space import READ, WRITE, Attributes, Ids, NodeId, Ref, Space, Types, Variant, node, ua
from controller.messages import SettingInfo

calling: ContextVar[Caller] = ContextVar("calling", default=NOBODY)  # whose request is being served

_NUMBERS = range(Ids.SByte, Ids.Double + 1)
_WHOLE_NUMBERS = range(Ids.SByte, Ids.UInt64 + 1)


class Argument(NamedTuple):
    name: str
    data_type: Ref
    meaning: str = ""
    is_array: bool = False


class Returned(NamedTuple):
    """The answer of a method that has outputs."""

    outputs: Sequence[object]
    verdict: Verdict = Verdict()


class Method(NamedTuple):
    words: tuple[str, ...] | None  # the command that it begins, which sets the role; None if it only reads
    run: Callable[..., Awaitable[Verdict | Returned]]  # of its inputs' values
    inputs: Sequence[Argument] = ()

    @property
    def role(self) -> roles.Role:
        if self.words is None:
            return roles.Role.VIEWER
        return roles.role_for(self.words[0], self.words[1:]) if self.words else roles.Role.OPERATOR


class RefusedError(Exception):
    """Raised by a method for what it will not pass on."""

    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict


class Methods:
    def __init__(self, space: Space, desk: Desk) -> None:
        self.stops = 0  # how many have been asked for
        self._space, self._desk = space, desk
        self._methods: dict[tuple[NodeId, NodeId], Method] = {}
        self._writes: dict[NodeId, Method] = {}

    async def command(self, name: str, *args: str) -> Verdict:
        self.stops += name.strip().lower() in pipe.STOPS
        return await self._desk.submit(calling.get(), name, *args)

    def add(self, ref: str, name: str, parent: Ref, method: Method, outputs: Sequence[Argument] = ()) -> None:
        self._space.add(ref, name, parent, Ids.HasComponent, "Method", Executable=True, UserExecutable=True)
        self._space.compute(ref, Attributes.UserExecutable, lambda: calling.get().role.covers(method.role))
        for side, arguments in (("InputArguments", method.inputs), ("OutputArguments", outputs)):
            if arguments:
                self._space.add_property(f"{ref}.{side}", side, ref, Ids.Argument, list(map(declare, arguments)))
        self.bind(parent, ref, method)

    def bind(self, parent: Ref, ref: Ref, method: Method) -> None:
        """For a method's node that exists already, such as that of the object's type."""
        self._methods[node(parent), node(ref)] = method

    def on_write(self, ref: Ref, method: Method) -> None:
        self._writes[node(ref)] = method
        self._space.compute(
            ref,
            Attributes.UserAccessLevel,
            lambda: ua.Variant(READ | WRITE if calling.get().role.covers(method.role) else READ, Types.Byte),
        )

    async def call(self, request: Any) -> Returned:
        method = self._methods.get((request.ObjectId, request.MethodId))
        if method is None:
            unknown = Verdict("BadMethodInvalid", text("This object has no such method."))
            return await self._refuse(["call", request.MethodId.to_string()], unknown)
        return await self._run(method, request.InputArguments or [])

    async def write(self, request: Any) -> Returned:
        method = self._writes.get(request.NodeId)
        if method is None or request.AttributeId != Attributes.Value or request.IndexRange:
            code = "BadNotWritable" if calling.get().role.covers(roles.Role.OPERATOR) else "BadUserAccessDenied"
            return await self._refuse(["write", request.NodeId.to_string()], Verdict(code, text("This is read-only.")))
        return await self._run(method, [request.Value.Value or ua.Variant()])

    async def _run(self, method: Method, inputs: Sequence[Variant]) -> Returned:
        try:
            if reason := roles.lacks(calling.get().role, method.role):
                raise RefusedError(Verdict("BadUserAccessDenied", reason))
            if len(inputs) != len(method.inputs):
                code = "BadArgumentsMissing" if len(inputs) < len(method.inputs) else "BadTooManyArguments"
                names = ", ".join(each.name for each in method.inputs)
                raise RefusedError(Verdict(code, text("The arguments are ({names}).", names=names)))
            answer = await method.run(*map(_value, method.inputs, inputs))
        except RefusedError as error:
            if method.words is None:
                return Returned((), error.verdict)
            values = [each.Value if isinstance(each.Value, list) else [each.Value] for each in inputs[:MAX_ARGUMENTS]]
            given = [
                str(value) for each in values for value in each[:MAX_ARGUMENTS] if isinstance(value, str | float | int)
            ]
            return await self._refuse([*method.words, *given] or ["call"], error.verdict)
        return answer if isinstance(answer, Returned) else Returned((), answer)

    async def _refuse(self, words: Sequence[str], verdict: Verdict) -> Returned:
        harmless = ["".join(letter if letter.isprintable() else "?" for letter in word[:200]) for word in words]
        return Returned((), await self._desk.conclude(calling.get(), harmless, verdict))


def declare(argument: Argument) -> Any:
    rank, dimensions = (1, [0]) if argument.is_array else (-1, [])
    return ua.Argument(argument.name, node(argument.data_type), rank, dimensions, ua.LocalizedText(argument.meaning))


def _value(argument: Argument, given: Any) -> Any:
    """Any number passes for a float and any whole number for an integer, since SCADA tags seldom match exactly."""
    value, wanted, found = given.Value, argument.data_type, given.VariantType.value
    if argument.is_array and value in (None, []):
        return []
    items = value if isinstance(value, list) else [value]
    if isinstance(wanted, NodeId):
        fits = all(isinstance(item, ua.extension_objects_by_datatype[wanted]) for item in items)
    elif wanted == Ids.BaseDataType:
        fits = found in _NUMBERS or isinstance(value, str)
    elif wanted in (Ids.Float, Ids.Double):
        fits = found in _NUMBERS
    elif wanted in _WHOLE_NUMBERS:
        fits = found in _WHOLE_NUMBERS
    else:
        fits = found == wanted and not any(item is None or isinstance(item, list) for item in items)
    if not fits or isinstance(value, list) != argument.is_array:
        raise RefusedError(Verdict("BadTypeMismatch", text("{name} has the wrong type.", name=argument.name)))
    if isinstance(value, float) and not math.isfinite(value):
        raise RefusedError(Verdict("BadOutOfRange", text("{name} must be a finite number.", name=argument.name)))
    return value


def setting_word(setting: SettingInfo, value: float | str) -> str:
    """A client's value as `set` takes it. The logic checks it again."""
    if isinstance(value, str):
        return value
    value = float(f"{value:.7g}")  # a Float cannot hold a limit such as 9.9 exactly
    low, high = setting["low"], setting["high"]
    if low is None or high is None or not low <= value <= high:
        allowed = [] if low is None else [f"{low:g}-{high:g} {setting['unit']}".strip()]
        reason = text(
            '{setting} cannot be "{value}"; allowed: {allowed}',
            setting=setting["label"],
            value=f"{value:g}",
            allowed=", ".join([*allowed, *setting["choices"]]),
        )
        raise RefusedError(Verdict("BadOutOfRange", reason))
    return f"{value:.7g}"
