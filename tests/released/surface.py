"""What the project offers, as plain data, and how an earlier offer may be broken."""

import contextlib
import inspect
import io
import json
import math
import pkgutil
import re
import shlex
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import typer
from tools import chapters, figure

import chargerisk as cr
from chargerisk.present import cli

# Named under "Add a tariff", or returned by an exported function.
HOOKS = [
    "chargerisk.core.tariff.Tariff",
    "chargerisk.core.tariff.Tariff._choose",
    "chargerisk.core.tariff.Tariff._integrate",
    "chargerisk.core.tariff.Tariff._longest_stay_h",
    "chargerisk.files.schema.Table",
    "chargerisk.files.scenario_file.TARIFFS",
    "chargerisk.operations.questions.pricing.spaces.Space",
    "chargerisk.operations.questions.pricing.spaces.space_for",
]
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def _arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def _members(kind):
    """Each public member, with its arguments if it is a method."""
    names = set(dir(kind)) - set(dir(tuple)) - set(dir(Exception))
    if is_dataclass(kind):
        names |= {field.name for field in fields(kind)}
    for base in kind.__mro__:
        if base.__module__.startswith("chargerisk"):
            names |= set(
                re.findall(r"self\.(\w+)(?=[\w., ]*(?::[^=\n]+)? = )", inspect.getsource(base))
            )
    found = {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}
    return {name: _arguments(each) if callable(each) else None for name, each in found.items()}


def describe(path, built_by_users=True):
    try:
        thing = pkgutil.resolve_name(path)
    except (ImportError, AttributeError):
        return None
    found = {"arguments": _arguments(thing) if callable(thing) and built_by_users else None}
    if inspect.isclass(thing):
        found["bases"] = [base.__name__ for base in thing.__mro__ if base.__module__ == "builtins"]
        found["abstract"] = sorted(getattr(thing, "__abstractmethods__", ()))
        found["members"] = {} if path.endswith(".Table") else _members(thing)
    return found


def api():
    """Every exported name, and the hooks. The API page shows no arguments for a result."""
    page = chapters.Page("guide/api").text
    results = re.findall(r"^\.\. autoclass:: (\w+)\(\)", page, re.MULTILINE)
    exported = {f"chargerisk.{name}": name not in results for name in cr.__all__}
    return {path: describe(path, exported.get(path, True)) for path in [*exported, *HOOKS]}


def _argument_breaks(where, old, new):
    if old is None:
        return []
    if new is None:
        return [f"{where} can no longer be called"]
    order = [[name for name, kind, _ in each if kind in _POSITIONAL] for each in (old, new)]
    found = [f"{where} takes its arguments in another order"] * (
        order[0] != order[1][: len(order[0])]
    )
    before, now = ({name: default for name, _, default in each} for each in (old, new))
    for name, default in before.items():
        if name not in now:
            found.append(f"{where} has lost its argument {name}")
        elif default not in (None, now[name]):
            found.append(f"{where} has another default for {name}")
    required = [name for name, kind, default in new if default is None and "VAR" not in kind]
    return found + [f"{where} now requires {name}" for name in required if name not in before]


def api_breaks(released):
    found = []
    for path, old in released.items():
        if (new := describe(path)) is None:
            found.append(f"{path} is gone")
            continue
        if path.count(".") == 1 and path.partition(".")[2] not in cr.__all__:
            found.append(f"{path} is no longer exported")
        found += _argument_breaks(path, old["arguments"], new["arguments"])
        if not set(old.get("bases", ())) <= set(new.get("bases", ())):
            found.append(f"{path} has lost a base class")
        if not set(new.get("abstract", ())) <= set(old.get("abstract", ())):
            found.append(f"{path} asks more of its subclasses")
        for name, arguments in old.get("members", {}).items():
            if name not in new.get("members", {}):
                found.append(f"{path}.{name} is gone")
            elif arguments is None and new["members"][name] is not None:
                found.append(f"{path}.{name} has become a method")
            else:
                found += _argument_breaks(f"{path}.{name}", arguments, new["members"][name])
    return found


def flags():
    """For each flag and argument of each command: its default, and whether it must be given."""
    top = typer.main.get_command(cli.app)
    found = {}
    for name, command in {"": top, **top.commands}.items():
        for position, each in enumerate(command.params):
            is_flag = each.opts[0].startswith("-")
            for spelling in each.opts + each.secondary_opts if is_flag else [f"#{position}"]:
                switch = getattr(each, "is_flag", False)
                facts = [repr(each.default), each.required, switch, each.multiple, each.nargs]
                found[f"{name} {spelling}".strip()] = facts
    return found


def flag_breaks(released):
    now = flags()
    commands = {key.partition(" ")[0] for key in released}
    return [f"{key} is gone or changed" for key in released if now.get(key) != released[key]] + [
        f"{key} is new and required"
        for key, (_, required, *_) in now.items()
        if required and key not in released and key.partition(" ")[0] in commands
    ]


def command(line):
    """Run a line that starts with `chargerisk`, and give its exit code and standard output."""
    line, _, target = line.partition("#")[0].partition(">")
    out = io.StringIO()
    with contextlib.redirect_stdout(out), mock.patch.object(sys, "argv", shlex.split(line)):
        try:
            cli.main()
        except SystemExit as stop:
            code = stop.code
    if target:
        Path(target.strip()).write_text(out.getvalue(), encoding="utf-8")
    return code, out.getvalue()


def json_keys(line):
    """The exit code, and the type at each key that a command prints."""

    def walk(value, path):
        if path:
            yield path, type(value).__name__
        if isinstance(value, dict):
            for key, inner in value.items():
                yield from walk(inner, f"{path}.{key}".lstrip("."))
        elif isinstance(value, list) and value and not path.endswith(("warnings", "notes")):
            yield from walk(value[0], f"{path}[]")

    code, out = command(line)
    return {"exit code": code} | dict(walk(json.loads(out or "{}"), ""))


def json_breaks(line, *releases):
    now = json_keys(line)
    # A reader of any number can read a whole one.
    return [
        f"{key} was {kind}, and is {now.get(key, 'gone')}"
        for released in releases
        for key, kind in released.items()
        if now.get(key) != kind and (kind, now.get(key)) != ("float", "int")
    ]


def figures_of(line):
    """Every number and decision that a command prints. A long list gives its length and sum."""

    def walk(value, path):
        if isinstance(value, dict):
            for key, inner in value.items():
                yield from walk(inner, f"{path}.{key}".lstrip("."))
        elif isinstance(value, list) and len(value) > 12 and np.ndim(value) == 1:
            yield from walk({"length": len(value), "sum": sum(filter(None, value))}, path)
        elif isinstance(value, list):
            yield from walk(dict(enumerate(value)), path)
        elif not (isinstance(value, str) and " " in value):  # a sentence may be reworded
            yield path, value

    code, out = command(line)
    assert code == 0, line
    return dict(walk(json.loads(out), ""))


def result_breaks(line, released):
    def is_same(old, new):
        if isinstance(old, float) and isinstance(new, int | float):
            # Processors round differently, and some results end a numerical search.
            return math.isclose(old, new, rel_tol=1e-6, abs_tol=1e-9)
        return old == new

    now = figures_of(line)
    return [
        f"{key} was {old}, and is {now.get(key, 'gone')}"
        for key, old in released.items()
        if not is_same(old, now.get(key, "gone"))
    ]


def code_cells(chapter):
    return [cell for cell in chapter.notebook().cells if cell.cell_type == "code"]


def parameters():
    """The parameters that each chapter both sets and reads."""
    found = {}
    for chapter in chapters.chapters():
        code = "\n".join(cell.source for cell in code_cells(chapter))
        used = (name for name in chapter.defaults if len(re.findall(rf"\b{name}\b", code)) > 1)
        found[chapter.name] = list(used)
    return found


def parameter_breaks(released):
    now = parameters()
    # A parameter may live on in a chapter that was split from its own.
    for chapter in chapters.chapters():
        now[chapter.name] += chapter.accepted - chapter.defaults.keys()
    return [
        f"{chapter} has lost {name}"
        for chapter, names in released.items()
        for name in names
        if name not in now.get(chapter, ())
    ]


def figure_names():
    return {asked: name for asked, (name, _) in figure.figures().items()}


def contents(thing):
    """A loaded scenario, as plain data."""
    if is_dataclass(thing) or isinstance(thing, cr.Empirical):
        names = [f.name for f in fields(thing)] if is_dataclass(thing) else ["values", "weights"]
        inside = {name: contents(getattr(thing, name)) for name in names if name[0] != "_"}
        return {"class": type(thing).__name__} | inside
    if isinstance(thing, np.ndarray):
        return contents((thing.astype(str) if thing.dtype.kind == "M" else thing).tolist())
    if isinstance(thing, tuple | list):
        return [contents(each) for each in thing]
    return thing.name if isinstance(thing, Path) else thing


def stored(path):
    """All that a stored scenario holds. A log's impatience shows in its stays."""
    site = cr.load_scenario(path)
    return contents(site) | {"mean_rate_kw": float(f"{site.stays().summary()['mean_rate_kw']:.5g}")}


def losses(old, new, where=""):
    """Where `new` does not hold all that `old` did. It may hold more."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [x for key in old for x in losses(old[key], new.get(key), f"{where}.{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [x for pair in zip(old, new, strict=True) for x in losses(*pair, where)]
    return [] if old == new else [f"{where} was {old!r:.60}, and is {new!r:.60}"]
