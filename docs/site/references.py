"""`make references`: the command and Python references, written from the code."""

import argparse
import inspect
import re
import typing
from pathlib import Path

import bellwether
from bellwether.cli.help_texts import EXIT_CODES, SECTIONS
from bellwether.cli.parser import build_parser

FOLDER = Path(__file__).parents[1] / "reference"
NOTICE = "<!-- Written by `make references`. Edit the code, and not this file. -->"
NOT_FOR_USERS = {"headline", "remarks", "terms", "with_notes", "ended"}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def sentence(text):
    return text[0].upper() + text[1:]


def flag_rows(group):
    for action in group._group_actions:
        if action.help != argparse.SUPPRESS and action.dest != "help":
            value = ",".join(action.choices or ()) or action.metavar or action.dest.upper()
            name = ", ".join(action.option_strings)
            usage = f"{name} {value * (action.nargs != 0)}".strip()
            yield [f"`{usage}`", action.help.replace("<", "&lt;")]


def commands():
    [parsers] = (action.choices for action in build_parser()._actions if action.dest == "command")
    yield "`3f2a` stands for the start of a detection's id. See also the [options](options.md)."
    yield table(["Exit code", "Meaning"], [[str(c), sentence(m)] for c, m in EXIT_CODES.items()])
    for title, section in SECTIONS.items():
        yield f"## {sentence(title)}"
        for name, (purpose, *examples) in section.items():
            lines = "\n".join(f"bellwether {name} {example}".strip() for example in examples)
            yield f"### `{name}`\n\n{sentence(purpose)}.\n\n```console\n{lines}\n```"
            rows = []
            for group in parsers[name]._action_groups:
                is_named = group.title not in ("positional arguments", "options")
                if some := [*flag_rows(group)]:
                    rows += [[f"**{sentence(group.title)}**", ""]] * is_named + some
            yield table(["Argument", "Meaning"], rows) if rows else ""


def call(name, function):
    """Without annotations, which are too long to read."""
    signature = inspect.signature(function)
    plain = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return f"{name}{signature.replace(parameters=plain, return_annotation=signature.empty)}"


def described(public):
    return re.sub(r"^(>>> .*)", r"```pycon\n\1\n```", inspect.getdoc(public), flags=re.M | re.S)


def keywords(function):
    last = [*inspect.signature(function).parameters.values()][-1]
    if last.kind != last.VAR_KEYWORD:
        return ""
    names = typing.get_args(last.annotation)[0].__annotations__
    return f"The [options](options.md) are {', '.join(f'`{name}`' for name in names)}."


def members(kind):
    """Those that are ours, each with the first paragraph of its docstring."""
    for name in dir(kind):
        member = inspect.getattr_static(kind, name)
        function = member.fget if isinstance(member, property) else member
        is_ours = inspect.isfunction(function) and function.__module__.startswith("bellwether")
        if is_ours and not name.startswith("_") and name not in NOT_FOR_USERS:
            summary = (inspect.getdoc(getattr(kind, name)) or "").partition("\n\n")[0]
            shown = name if isinstance(member, property) else call(name, function)
            yield name, f"- `{shown}`: {' '.join(summary.split())}"


def python():
    public = {name: getattr(bellwether, name) for name in bellwether.__all__}
    yield "## Functions"
    for name, function in public.items():
        if inspect.isfunction(function):
            yield from (
                f"### `{name}`",
                f"`{call(name, function)}`",
                described(function),
                keywords(function),
            )
    shared = dict(members(bellwether.Analysis))
    yield "## Results"
    yield (
        "An `Analysis` and a `Detection` have the [API's fields](results.md). Their `states` are "
        '`StateResult`s, and `result["label"]` finds one. Both also have:'
    )
    yield "\n".join(shared.values())
    yield "A `Detection` adds:"
    yield "\n".join(line for name, line in members(bellwether.Detection) if name not in shared)
    yield from (
        "## `Client`",
        f"`{call('Client', bellwether.Client)}`",
        described(bellwether.Client),
    )
    yield "\n".join(line for _, line in members(bellwether.Client))
    errors = {name: kind for name, kind in public.items() if name.endswith("Error")}
    yield "## Errors"
    yield "\n".join(
        f"- `{name}`: {' '.join(kind.__doc__.split())}" for name, kind in errors.items()
    )


def pages():
    """By path, what each should hold."""
    parts = {"commands": ["# Commands", *commands()], "python": ["# Python", *python()]}
    return {
        FOLDER / f"{name}.md": "\n\n".join(filter(None, [title, NOTICE, *rest])) + "\n"
        for name, (title, *rest) in parts.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text)
