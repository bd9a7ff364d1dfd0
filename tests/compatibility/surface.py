"""Describe the public interface, for `freeze.py` and `test_surface.py`.

This alone looks inside pavecast, as only the code knows all of its flags and settings.
"""

import inspect
import json
import shutil
from enum import EnumType
from importlib import import_module
from typing import Literal, get_args, get_origin

import typer

from pavecast import definitions, open_release
from pavecast.cli.main import build_app
from pavecast.models.registry import MODULES, get_model
from pavecast.settings import Settings
from tests.compatibility import command_program, python_program
from tests.compatibility.answers import column_types
from tests.compatibility.what_ifs import FORECASTERS, fits, what_ifs


def _names():
    found = {}
    for module, names in python_program.NAMES.items():
        for name in names.split():
            value = getattr(import_module(module), name)
            is_error = isinstance(value, type) and issubclass(value, Exception)
            signed = callable(value) and not is_error
            found[f"{module}.{name}"] = python_program.parameters(value) if signed else None
    return found


def _results(release):
    found = {}
    for kind, (result, arguments) in python_program.results(release).items():
        found[kind] = {}
        for name in python_program.members(kind, result, arguments):
            shape, labels = python_program.shape(python_program.use(result, name, arguments))
            # Which variants a fit has depends on its data, and `to_dict` is only for `from_dict`.
            entry = {"gives": shape, "labels": [] if name in ("variants", "to_dict") else labels}
            if inspect.isroutine(method := getattr(result, name)):
                entry["parameters"] = python_program.parameters(method)
            found[kind][name] = entry
    return found


def commands():
    def choices(kind):
        if isinstance(kind, EnumType):
            return [choice.value for choice in kind]
        return list(get_args(kind)) if get_origin(kind) is Literal else []

    def describe(parameter):
        default = json.loads(json.dumps(parameter.default, default=str))
        return {
            "flags": [*parameter.opts, *parameter.secondary_opts]
            if parameter.param_type_name == "option"
            else [],
            "values": 0 if getattr(parameter, "is_flag", False) else parameter.nargs,
            "required": parameter.required,
            "default": default,
            "choices": choices(parameter.type_descriptor.annotation),
        }

    app = typer.main.get_command(build_app())
    return {
        name: {parameter.name: describe(parameter) for parameter in command.params}
        for name, command in {"": app, **app.commands}.items()
    }


def _tables(field, kinds, place=()):
    """Each table in a JSON schema, by its place, such as `networks.*.rules`."""
    if "$ref" in field:
        # A kind that holds itself, as a column holds the parts that it joins, is listed once.
        kinds = dict(kinds)
        field = kinds.pop(field["$ref"].rpartition("/")[2], {})

    if "properties" in field:
        yield ".".join(place), field
    for key, inner in field.get("properties", {}).items():
        yield from _tables(inner, kinds, (*place, key))
    for inner in [*field.get("anyOf", []), *filter(None, [field.get("items")])]:
        yield from _tables(inner, kinds, place)
    for inner in [field.get("additionalProperties"), *field.get("patternProperties", {}).values()]:
        if isinstance(inner, dict):
            yield from _tables(inner, kinds, (*place, "*"))


def settings():
    """Each kind of table in `pavecast.toml`, with its keys and their defaults and choices."""

    def describe(table):
        found = {}
        for key, field in table["properties"].items():
            options = [field, *field.get("anyOf", [])]
            found[key] = {"choices": [c for option in options for c in option.get("enum", [])]}
            if "default" in field and not isinstance(field["default"], dict):
                found[key]["default"] = field["default"]
        return found

    schema = Settings.model_json_schema()
    tables = dict(_tables(schema, schema["$defs"]))
    for model in MODULES:
        tables[f"networks.*.models.{model}"] = get_model(model).settings.model_json_schema()
    return {place: describe(table) for place, table in tables.items()}


def _dagster(folder):
    repository = definitions(folder).get_repository_def()
    graph = repository.asset_graph
    return {
        "assets": sorted(key.to_user_string() for key in graph.get_all_asset_keys()),
        "checks": sorted(key.to_user_string() for key in graph.asset_check_keys),
        "jobs": sorted(name for name in repository.job_names if not name.startswith("__")),
        "schedules": sorted(schedule.name for schedule in repository.schedule_defs),
        "sensors": sorted(sensor.name for sensor in repository.sensor_defs),
    }


def _outputs(demo, tiny, here):
    found = {}
    for script, lines in command_program.SCRIPTS.items():
        own = shutil.copytree(tiny, here / script / "tiny")
        names = command_program.prepare(own.parent, demo, own)
        found[script] = {
            line: command_program.keys(line, command_program.run(line, names)) for line in lines
        }
    return found


def _models(release):
    found = {}
    for key, model in fits(release).items():
        if key.count("/") == 1:
            cases = what_ifs(release, key, model)
            found[key] = {case: list(model.predict(rows)) for case, rows in cases.items()}
            found[key]["variants"] = list(model.variants)
            if key.split("/")[1] in FORECASTERS:
                found[key]["measures"] = sorted(set(model.forecast(release)["measure"]))
    return found


def describe(demo, tiny, here):
    """`demo` is a finished demo, `tiny` a tiny project after one run, `here` an empty folder."""
    with open_release(demo) as release:
        return {
            "names": _names(),
            "results": _results(release),
            "commands": commands(),
            "outputs": _outputs(demo, tiny, here),
            "settings": settings(),
            "views": {view: column_types(release, view) for view in release.views},
            "models": _models(release),
            "dagster": _dagster(demo),
        }
