"""Lists the one-line mutants of a module, and marks its statements so that a test shows which of them it runs."""

import ast
import copy
from collections import Counter
from typing import NamedTuple

NEGATED = {ast.Lt: ast.GtE, ast.LtE: ast.Gt, ast.Eq: ast.NotEq, ast.Is: ast.IsNot, ast.In: ast.NotIn}
SHIFTED = {ast.Lt: ast.LtE, ast.Gt: ast.GtE}
SWAPPED = {ast.Add: ast.Sub, ast.Mult: ast.Div, ast.BitOr: ast.BitAnd, ast.And: ast.Or}
for _table in (NEGATED, SHIFTED, SWAPPED):
    _table |= {other: one for one, other in _table.items()}

ANNOTATIONS = ("annotation", "returns")
WORDS = ("text", "isinstance")  # calls that hold only words, or types


class Mutant(NamedTuple):
    name: str  # it outlasts edits elsewhere in the file, as a line number would not
    path: str
    place: str | None  # the statement or lambda that a test must run to reach it; None if importing does
    span: tuple[int, int, int, int]
    before: str
    after: str

    def __str__(self):
        return f"{self.path}:{self.span[0]}: `{self.before[:90]}` -> `{self.after[:90]}`"

    def applied_to(self, source):
        lines, (first, start, last, end) = source.encode().splitlines(keepends=True), self.span
        changed = lines[first - 1][:start] + self.after.encode() + lines[last - 1][end:]
        return b"".join([*lines[: first - 1], changed, *lines[last:]]).decode()


def _walk(node, path, scope=(), place=None, in_function=False):
    """Each node that is code, with the names around it and its place."""
    if isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Call) and getattr(node.func, "id", "") in WORDS):
        return
    if isinstance(node, ast.Lambda) or (in_function and isinstance(node, ast.stmt)):
        place = f"{path}|{'.'.join(scope)}|{ast.unparse(node).splitlines()[0]}"
    yield node, scope, place
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        scope = (*scope, node.name)
    for field, value in ast.iter_fields(node):
        inside = in_function or (isinstance(node, ast.FunctionDef) and field == "body")
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in ANNOTATIONS:
                yield from _walk(child, path, scope, place, inside)


def _with(node, **fields):
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _is_removable(node, scope):
    """Not what binds a name for the first time: without that, any test at all would fail."""
    if isinstance(node, ast.Assign):
        stores = any(isinstance(each, ast.Attribute | ast.Subscript) for each in ast.walk(node.targets[0]))
        return stores and scope[-1:] != ("__init__",)
    is_call = isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
    return is_call or isinstance(node, ast.AugAssign | ast.Raise) or (isinstance(node, ast.Return) and not node.value)


def _changes(node, scope):
    """Pairs of a node and what may replace it."""
    if isinstance(node, ast.Compare):
        for index, op in enumerate(node.ops):
            for other in filter(None, (NEGATED.get(type(op)), SHIFTED.get(type(op)))):
                yield node, _with(node, ops=[*node.ops[:index], other(), *node.ops[index + 1 :]])
    elif isinstance(node, ast.BoolOp | ast.BinOp | ast.AugAssign) and type(node.op) in SWAPPED:
        yield node, _with(node, op=SWAPPED[type(node.op)]())
    elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        yield node, node.operand
    elif isinstance(node, ast.Constant) and isinstance(node.value, bool):
        yield node, ast.Constant(not node.value)
    elif isinstance(node, ast.If | ast.IfExp):
        yield from ((node.test, ast.Constant(forced)) for forced in (True, False))
    if _is_removable(node, scope):
        yield node, ast.Pass()


def mutants_of(path, source):
    seen = Counter()
    for node, scope, place in _walk(ast.parse(source), path):
        for old, new in _changes(node, scope):
            before, after = ast.unparse(old), ast.unparse(new) if isinstance(new, ast.stmt) else f"({ast.unparse(new)})"
            name = f"{path}|{'.'.join(scope)}|{before}|{after}"
            seen[name] += 1
            span = old.lineno, old.col_offset, old.end_lineno, old.end_col_offset
            yield Mutant(f"{name}|{seen[name]}", path, place, span, before, after)


def marked(path, source):
    """The same module, which adds each place that it runs to the set `_seen`; and those places."""
    tree = ast.parse(source)
    places = {node: place for node, _, place in _walk(tree, path) if place and isinstance(node, ast.stmt | ast.Lambda)}

    def mark(node):
        return ast.parse(f"_seen.add({places[node]!r})").body[0]

    for node in list(ast.walk(tree)):
        if isinstance(node, ast.Lambda) and node in places:
            node.body = ast.BoolOp(ast.Or(), [mark(node).value, node.body])
        for field in ("body", "orelse"):
            if isinstance(block := getattr(node, field, None), list):
                setattr(
                    node, field, [it for each in block for it in ([mark(each), each] if each in places else [each])]
                )
    return f"{ast.unparse(tree)}\nfrom mutants_plugin import SEEN as _seen\n", set(places.values())
