"""What has been released stays. After adding to the interface, run this file to record the additions."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
import typing
from pathlib import Path

import adaptive_runtime
from adaptive_runtime import studies
from adaptive_runtime._cli.main import COMMANDS, build
from adaptive_runtime._sidecar import openapi
from adaptive_runtime._sidecar.app import Sidecar
from adaptive_runtime._sidecar.guard import Guard
from adaptive_runtime._sidecar.settings import Settings
from adaptive_runtime._telemetry.metrics.collector import ledger_of

RELEASED = Path(__file__).with_name("released.txt")
ROOT = Path(__file__).parents[2]


def public_modules(package=adaptive_runtime):
    yield package
    for found in pkgutil.iter_modules(getattr(package, "__path__", [])):
        if not found.name.startswith("_"):
            yield from public_modules(importlib.import_module(f"{package.__name__}.{found.name}"))


def arguments(name, function):
    yield name
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    for place, parameter in enumerate(parameters):
        if parameter.kind is parameter.VAR_KEYWORD:
            options = getattr(parameter.annotation, "__args__", [None])[0]
            yield from (f"{name}({key}=)" for key in getattr(options, "__annotations__", ()))
        elif not parameter.name.startswith("_"):
            position = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place}: "
            yield f"{name}({position}{parameter.name}{'=' * (parameter.default is not parameter.empty)})"


def members(name, kind):
    yield name
    if not issubclass(kind, BaseException) and not is_only_returned(kind):
        yield from arguments(name, kind)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("adaptive_runtime")]
    for member in {member for base in ours for member in (*vars(base), *documented(base))}:
        if not member.startswith("_"):
            value = getattr(kind, member, None)
            yield from (
                arguments(f"{name}.{member}", value) if inspect.isfunction(value) else [f"{name}.{member}"]
            )
    yield from fields(name, kind, ())


def documented(kind):
    """The attributes that a class sets on its instances, and that its docstring names."""
    return re.findall(r"^    (\w+): ", inspect.cleandoc(kind.__doc__ or "").partition("Attributes:")[2], re.M)


def fields(name, kind, within):
    """Those of a result, and of all that it holds. They are also the keys that `--json` prints."""
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) and kind not in within else ():
        if not field.name.startswith("_"):
            yield f"{name}.{field.name}"
            for held in unexported(field.type):
                yield from fields(f"{name}.{field.name}", held, (*within, kind))


def unexported(hint):
    if inspect.isclass(hint) and hint.__name__ not in (*adaptive_runtime.__all__, *studies.__all__):
        yield hint
    for argument in typing.get_args(hint):
        yield from unexported(argument)


def is_only_returned(kind):
    """Users read these, and do not make them."""
    return hasattr(kind, "_blocks") or kind.__name__ in ("Arms", "Race", "Plot")


def python_names():
    for module in public_modules():
        for name in getattr(module, "__all__", ()):
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            describe = members if inspect.isclass(value) else arguments if callable(value) else None
            yield from describe(path, value) if describe else [path]


def flags(app, words):
    if subcommands := [name for name in app if not name.startswith("-")]:
        for name in subcommands:
            yield from flags(app[name], f"{words} {name}")
    else:
        yield words
        for argument in app.assemble_argument_collection(default_parameter=build().default_parameter):
            names = (flag for flag in argument.names if argument.show)
            yield from (f"{words} {flag}" for flag in names if flag.startswith("-"))
            yield from (f"{words} ${variable}" for variable in argument.parameter.env_var or ())


def routes():
    document = openapi.document()
    yield from (
        f"{method.upper()} {path}" for path, methods in document["paths"].items() for method in methods
    )
    for name, schema in document["components"]["schemas"].items():
        yield from (f"body {name}.{field}" for field in schema.get("properties", ()))


def metrics():
    sidecar = Sidecar(Settings(), Guard())
    ledger_of(sidecar._registry)
    for family in sidecar._registry.collect():
        if not family.name.startswith("adaptive_runtime_process"):  # these are prometheus-client's own
            yield f"metric {family.name} {family.type}"


def interface():
    return {*python_names(), *flags(build(), "adaptive-runtime"), *routes(), *metrics()}


def test_nothing_released_has_gone_or_changed():
    assert set(RELEASED.read_text().splitlines()) - interface() == set()


def test_nothing_has_become_public_unnoticed():
    assert interface() - set(RELEASED.read_text().splitlines()) == set()


def test_every_public_module_says_what_it_exports():
    assert [module.__name__ for module in public_modules() if not hasattr(module, "__all__")] == []


def test_the_reference_names_every_command_and_every_name_at_the_top():
    reference = (ROOT / "docs/reference.md").read_text()

    assert [
        n for n in (*COMMANDS, *adaptive_runtime.__all__, *studies.__all__) if f"`{n}`" not in reference
    ] == []


if __name__ == "__main__":
    RELEASED.write_text(
        "".join(f"{line}\n" for line in sorted(interface() | set(RELEASED.read_text().splitlines())))
    )
