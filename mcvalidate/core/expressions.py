"""Read `name(1, key=2**31-1)` as a name and plain values, and `module:object` as an import.

Nothing is ever evaluated as code.
"""

import ast
import importlib
import inspect
import math
import operator
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

from mcvalidate.core.errors import InputError, blaming, suggestion
from mcvalidate.core.limits import LARGEST_PRINTABLE, refuse_extreme

MAX_LENGTH = 10_000
MAX_DEPTH = 100
MAX_INTEGER_BITS = 100_000

_CALL = re.compile(r"\s*([\w./+*-]+)\s*(\(.*)?", re.DOTALL)
_CONSTANTS = {"inf": math.inf, "pi": math.pi, "e": math.e, "true": True, "false": False}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.LShift: operator.lshift,
    ast.BitOr: operator.or_,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_IMPORT_PATH = re.compile(r"([^\W\d]\w*(?:\.\w+)*):([^\W\d]\w*(?:\.\w+)*)")


@dataclass(frozen=True)
class Call:
    name: str
    args: tuple[Any, ...]
    kwargs: dict[str, Any]

    def apply(self, factory: Callable[..., Any], *leading: Any) -> Any:
        """Call `factory(*leading, ...)` with these arguments. A bad one is an InputError naming it."""
        signature = inspect.signature(factory)
        parameters = list(signature.parameters.values())[len(leading) :]
        names = [parameter.name for parameter in parameters]
        takes = f"It takes {', '.join(names) or 'no parameters'}."
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            for key in self.kwargs:
                if key not in names:
                    raise InputError(f"{self.name} has no parameter {key!r}.{suggestion(key, names)} {takes}")
        try:
            signature.bind(*leading, *self.args, **self.kwargs)
        except TypeError as error:
            raise InputError(f"{self.name}: {error}. {takes}") from None
        try:
            return factory(*leading, *self.args, **self.kwargs)
        except ValueError as error:
            if not isinstance(error, InputError):  # it may be Python's refusal to print a number
                refuse_extreme(self.name, (self.args, self.kwargs), LARGEST_PRINTABLE)
            raise InputError(f"{self.name}: {error}") from error

    def apply_numeric(self, factory: Callable[..., Any]) -> Any:
        """For a factory of ours that computes with floats. If it cannot, the arguments are at fault."""
        refuse_extreme(self.name, (self.args, self.kwargs))
        for key, value in [*(("a parameter", item) for item in self.args), *self.kwargs.items()]:
            if isinstance(value, float) and not math.isfinite(value):
                raise InputError(f"{self.name}: {key} must be finite, not {value}")
        try:
            return self.apply(factory)
        except (ArithmeticError, TypeError) as error:
            raise InputError(f"{self.name} cannot take these parameters ({error})") from error


def parse_call(text: str) -> Call:
    """Parse a name with optional arguments: numbers, arithmetic, strings, lists and mappings."""
    match = _CALL.fullmatch(_short(text))
    if not match:
        raise InputError(f"cannot read {text!r}: expected a name, or name(key=value, ...)")
    call = _tree(f"_{match[2] or '()'}", text)
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
        raise InputError(f"cannot read {text!r}: nothing may follow the closing bracket")
    kwargs = {}
    for keyword in call.keywords:
        if keyword.arg is None or keyword.arg in kwargs:
            raise InputError(f"cannot read {text!r}: give each parameter once, as key=value")
        kwargs[keyword.arg] = _value(keyword.value, text)
    return Call(match[1], tuple(_value(node, text) for node in call.args), kwargs)


def parse_value(text: str) -> Any:
    """Parse one value, such as `2**31-1`."""
    value = _value(_tree(_short(text).strip(), text), text)
    refuse_extreme(repr(text), value, LARGEST_PRINTABLE)
    return value


def _short(text: str) -> str:
    if len(text) > MAX_LENGTH:
        raise InputError(f"an expression may have at most {MAX_LENGTH:,} characters, not {len(text):,}")
    return text


def _tree(code: str, text: str) -> ast.expr:
    try:
        with warnings.catch_warnings(action="ignore"):  # Python's advice on its own syntax
            return ast.parse(code, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"cannot read {text!r}: {getattr(error, 'msg', 'it is malformed')}") from None


def _value(node: ast.expr | None, text: str, depth: int = 0) -> Any:
    if depth > MAX_DEPTH:
        raise InputError(f"an expression may be nested at most {MAX_DEPTH} deep")

    def inner(child: ast.expr | None) -> Any:
        return _value(child, text, depth + 1)

    match node:
        case ast.Constant(value=int() | float() | str() | None as constant):
            return constant
        case ast.Name(id=word):
            return _CONSTANTS.get(word, word)
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return tuple(map(inner, items))
        case ast.Dict(keys=keys, values=values):
            try:
                return dict(zip(map(inner, keys), map(inner, values), strict=True))
            except TypeError:
                pass
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _arithmetic(op, text, inner(operand))
        case ast.BinOp(op=ast.BitXor()):
            raise InputError(f"cannot read {text!r}: write powers with **, not ^")
        case ast.BinOp(op=op, left=left, right=right) if type(op) in _OPERATORS:
            return _arithmetic(op, text, inner(left), inner(right))
    raise InputError(f"cannot read {text!r}: only numbers, arithmetic, strings and lists are allowed")


def _arithmetic(op: ast.AST, text: str, *operands: Any) -> int | float:
    if not all(isinstance(operand, int | float) for operand in operands):
        raise InputError(f"cannot read {text!r}: arithmetic needs numbers")
    if len(operands) == 2 and all(isinstance(operand, int) for operand in operands):
        left, right = operands
        growth: dict[type, int] = {
            ast.Pow: (left.bit_length() - 1) * right,
            ast.LShift: right,
            ast.Mult: right.bit_length(),
        }
        if left.bit_length() + growth.get(type(op), 0) > MAX_INTEGER_BITS:
            raise InputError(f"cannot read {text!r}: a number has more than {MAX_INTEGER_BITS:,} bits")
    try:
        value = _OPERATORS[type(op)](*operands)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(f"cannot read {text!r}: {error}") from None
    if isinstance(value, complex):
        raise InputError(f"cannot read {text!r}: the value is not real")
    return value


def is_import_path(text: str) -> bool:
    return _IMPORT_PATH.fullmatch(text) is not None


def import_object(text: str) -> Any:
    """Import `module:object`."""
    module_name, _, attributes = text.partition(":")
    with blaming(f"importing {module_name}"):
        try:
            module = importlib.import_module(module_name)
        except ModuleNotFoundError as error:
            if not f"{module_name}.".startswith(f"{error.name}."):
                raise  # the module is there, but something that it imports is not
            hint = " Leave out the .py." if module_name.endswith(".py") else ""
            raise InputError(f"there is no module named {module_name!r}.{hint}") from None

    def member(owner: Any, name: str) -> Any:
        if not hasattr(owner, name):
            hint = suggestion(name, dir(owner))
            raise InputError(f"{module_name} has nothing named {attributes!r}.{hint}")
        return getattr(owner, name)

    return reduce(member, attributes.split("."), module)
