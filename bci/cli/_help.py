"""How options are declared, listed by `--help` and refused: in plain words, without type names."""

from typing import Any, get_args, get_type_hints

import typer
from typer.core import TyperCommand

from bci.core.errors import InputError

_OTHER_OPTIONS = "Options"


def option(
    placeholder: str, text: str, group: str | None = None, *names: str, **range_: Any
) -> Any:
    """An option that takes a value, listed under `group`. `range_` is Typer's `min` and `max`."""
    return typer.Option(*names, metavar=placeholder, help=text, rich_help_panel=group, **range_)


def flag(names: str, text: str, group: str | None = None) -> Any:
    """An option without a value, such as `--json` or `--adapt/--no-adapt`."""
    return typer.Option(names, help=text, rich_help_panel=group)


def argument(placeholder: str, text: str) -> Any:
    return typer.Argument(metavar=placeholder, help=text)


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _name(parameter: Any) -> str:
    if _is_argument(parameter):
        return str(parameter.metavar)
    names = " / ".join(filter(None, map(", ".join, (parameter.opts, parameter.secondary_opts))))
    return names if parameter.is_flag else f"{names} {parameter.metavar}"


def _description(parameter: Any) -> str:
    text, default = str(parameter.help), parameter.default
    if parameter.required:
        return text if _is_argument(parameter) else f"{text} Required."
    if default is None or default == "" or isinstance(default, bool) or "Default:" in text:
        return text
    return f"{text} Default: {default:{'g' if isinstance(default, float) else ''}}."


def _allowed_numbers(annotation: Any) -> str | None:
    """What a numeric option accepts, as a phrase. None for any other option."""
    kind, declared = get_args(annotation)
    kinds = {kind, *get_args(kind)}
    if not kinds & {int, float}:
        return None
    number = "a whole number" if int in kinds else "a number"
    if declared.min is None:
        return number
    if declared.max is None:
        return f"{number}, {declared.min} or more"
    most = declared.max if declared.max < 1e9 else f"about {declared.max:.0e}"
    return f"{number} from {declared.min} to {most}"


class PlainCommand(TyperCommand):
    """Lists options by group, with their defaults, and says which numbers an option accepts."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        required = [p for p in self.params if p.required]
        pieces = [p.metavar if _is_argument(p) else f"{p.opts[0]} {p.metavar}" for p in required]
        return [*map(str, pieces), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": [], _OTHER_OPTIONS: []}
        for parameter in self.params:
            group = getattr(parameter, "rich_help_panel", None) or _OTHER_OPTIONS
            rows = groups.setdefault("Arguments" if _is_argument(parameter) else group, [])
            rows.append((_name(parameter), _description(parameter)))
        groups[_OTHER_OPTIONS].append(("-h, --help", "Show this help and exit."))
        for title, rows in groups.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=24)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except typer.BadParameter as error:
            if error.param is not None and not error.param.required:
                annotations = get_type_hints(self.callback, include_extras=True)
                if allowed := _allowed_numbers(annotations[error.param.name]):
                    raise InputError(f"{error.param.opts[0]} must be {allowed}.") from None
            raise
