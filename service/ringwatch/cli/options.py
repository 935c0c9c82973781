"""Makes each setting a flag, a variable and a TOML key, in that order of precedence."""

import dataclasses
import functools
import os
import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, cast

import click
from click.core import ParameterSource

from ringwatch.cli.overwriting import CONFIG, check_outputs
from ringwatch.settings import did_you_mean

Command = Callable[..., None]
Decorator = Callable[[Command], Command]

_REPEATABLE = "fields", "where"


class ParsedValue(click.ParamType):
    """A click type that converts with a function, and shows its ValueError as a usage error."""

    name = "value"

    def __init__(self, parse: Callable[[str], Any]) -> None:
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


def option(flag: str, name: str | None = None, **details: Any) -> Decorator:
    """A click option that its `RINGWATCH_` variable can also set. `name` is its argument's."""
    key = flag.removeprefix("--").replace("-", "_")
    details.setdefault("show_default", bool(details.get("default")))
    return click.option(flag, name or key, envvar=f"RINGWATCH_{key.upper()}", **details)


def settings(*groups: type[Any]) -> Decorator:
    """Add each group's flags. The command gets one argument for a group, named after its class."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**values: Any) -> None:
            check_outputs(click.get_current_context())
            for group in groups:
                own = {field.name: values.pop(field.name) for field in dataclasses.fields(group)}
                values[group.__name__.lower()] = group(**own)
            command(**values)

        decorated = _config(run)
        for group in reversed(groups):
            for field in reversed(dataclasses.fields(group)):
                decorated = _flag_for(field)(decorated)
        return decorated

    return decorate


def _flag_for(field: dataclasses.Field[Any]) -> Decorator:
    flag, about = "--" + field.name.replace("_", "-"), field.metadata
    if about["parse"] is None:
        return option(flag, is_flag=True, help=about["meaning"])
    shown = {"metavar": about["metavar"], "help": about["meaning"]}
    if field.name in _REPEATABLE:
        return option(flag, type=_Pairs(), multiple=True, callback=_joined(about["parse"]), **shown)
    return option(flag, type=ParsedValue(about["parse"]), default=about["default"], **shown)


class _Pairs(click.types.StringParamType):
    """The type of a flag that takes NAME=VALUE pairs, and may be repeated."""

    envvar_list_splitter = ","  # a column's name may have spaces


def _joined(parse: Callable[[str], Any]) -> Callable[..., Any]:
    """Click would keep the last of a repeated flag, and drop the others without a word."""

    def join(context: click.Context, param: click.Option, texts: tuple[str, ...]) -> Any:
        try:
            value = parse(",".join(texts))
        except ValueError as error:
            raise click.BadParameter(str(error)) from None
        source, name = context.get_parameter_source(str(param.name)), param.opts[0]
        if source is ParameterSource.COMMANDLINE and len(texts) > 1:
            click.echo(f"{name} is given more than once, and all are used", err=True)
        in_file = context.lookup_default(str(param.name)) or ()
        beaten = _names_in([os.environ.get(str(param.envvar), ""), *in_file])
        if dropped := ", ".join(sorted(beaten - _names_in(texts))):
            click.echo(f"{name} replaces the variable or the file, which named {dropped}", err=True)
        return value

    return join


def _names_in(texts: Sequence[str]) -> set[str]:
    pairs = (pair.partition("=") for pair in ",".join(texts).split(","))
    return {name.strip(" !") for name, equals, _ in pairs if equals}


def _load_config(context: click.Context, _: click.Parameter, path: str | None) -> None:
    if path is None:
        return
    context.meta[CONFIG] = path
    try:
        table = tomllib.loads(Path(path).read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise click.BadParameter(f"{path}: {getattr(error, 'strerror', error)}") from None
    commands = cast(click.Group, context.find_root().command).commands.values()
    known = {key for command in commands for key in _names_by_key(command)}
    own, context.default_map = _names_by_key(context.command), {}
    for written, value in table.items():
        key = written.replace("-", "_")
        if key not in known:
            advice = did_you_mean(key, known)
            raise click.BadParameter(f"{path}: there is no setting {written!r}{advice}")
        if key in own:
            if key == "fields" and isinstance(value, dict):  # false switches a field off
                value = {name: "" if it is False else it for name, it in value.items()}
            text = _as_flag_text(value)
            context.default_map[own[key]] = [text] if key in _REPEATABLE else text


def _names_by_key(command: click.Command) -> dict[str, str]:
    return {
        param.opts[0].removeprefix("--").replace("-", "_"): param.name
        for param in command.params
        if isinstance(param, click.Option) and param.name
    }


def _as_flag_text(value: object) -> str:
    if isinstance(value, dict):
        lists = {key: it if isinstance(it, list) else [it] for key, it in value.items()}
        return ",".join(f"{key}={inner}" for key, some in lists.items() for inner in some)
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


_config = option(
    "--config",
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=_load_config,
    help="A TOML file of settings.",
)
alert_format = option(
    "--format",
    "form",
    type=click.Choice(["table", "jsonl", "csv"]),
    default="table",
    help="The form of the output.",
)
report_file = option(
    "--report", type=click.Path(dir_okay=False, path_type=Path), help="Also write a web page here."
)
