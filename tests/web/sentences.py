"""The sentences without a code that the page may have to show, read from the source with 7 for each value."""

import ast
import re
from itertools import product
from pathlib import Path

import daemon

ROOT = Path(daemon.__file__).parent
# A class, and which of its arguments is the sentence.
_CARRIERS = {"InputError": 0, "Superseded": 0, "Unavailable": 0, "Alert": 1, "Reply": 1}
_SPEAKERS = ("core/**/*.py", "service/gateway.py", "service/standby/*.py", "service/reload/*.py")
# What their functions return is the reply to a message or a command.
_REPLIERS = (
    "core/fleet/commands.py",
    "core/fleet/intake.py",
    "core/fleet/orders/requests.py",
    "core/production/intake.py",
    "core/production/reports.py",
    "core/repair/closures.py",
    "core/repair/commander.py",
    "core/repair/crews.py",
    "core/repair/reports.py",
    "core/supply/ordering.py",
    "service/standby/eligibility.py",
    "service/standby/report.py",
)


def sentences():
    found = set()
    for function in _functions(_SPEAKERS):
        for node in ast.walk(function):
            if isinstance(node, ast.Call) and (place := _CARRIERS.get(ast.unparse(node.func))) is not None:
                found.update(text for each in node.args[place : place + 1] for text in _texts(each, function))
    for function in _functions(_REPLIERS):
        returns = (node for node in ast.walk(function) if isinstance(node, ast.Return))
        found.update(text for node in returns for text in _texts(node.value, function))
    return sorted(text for text in found if re.search("[a-z] | [a-z]", text))


def _functions(patterns):
    for path in (path for pattern in patterns for path in ROOT.glob(pattern)):
        yield from (
            node
            for node in ast.walk(ast.parse(path.read_text()))
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
        )


def _texts(node, function):
    """Every text that the expression may give."""
    match node:
        case ast.Constant(str(text)):
            return [text]
        case ast.JoinedStr(parts):
            return ["".join(each) for each in product(*(_texts(part, function) for part in parts))]
        case ast.FormattedValue(value, conversion):
            return ["'7'"] if conversion == ord("r") else _texts(value, function)
        case ast.IfExp(_, one, other):
            return _texts(one, function) + _texts(other, function)
        case ast.BinOp(left, ast.Add(), right):
            return ["".join(each) for each in product(_texts(left, function), _texts(right, function))]
        case ast.BinOp(ast.Constant(str(text)), ast.Mult(), _):
            return ["", text]
        case ast.Name(name):
            for each in ast.walk(function):
                if (
                    isinstance(each, ast.Assign)
                    and ast.unparse(each.targets[0]) == name
                    and each.lineno < node.lineno
                ):
                    return _texts(each.value, function)
    return ["7"]
