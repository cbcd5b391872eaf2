"""The command `examples`."""

from argparse import Namespace
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from bellwether.cli.console import tell
from bellwether.errors import about_file
from bellwether.plurals import counted


def examples(arguments: Namespace) -> int:
    with about_file(arguments.folder):
        written = _copy(files("bellwether.examples"), arguments.folder)
    kept = f" It had {written.count(False)} already, which are unchanged." * (not all(written))
    tell(f"Wrote {counted(sum(written), 'file')} into {arguments.folder}.{kept}")
    return 0


def _copy(source: Traversable, target: Path) -> list[bool]:
    """Whether each file was written. One that is there may hold a user's edits."""
    if source.is_dir():
        target.mkdir(parents=True, exist_ok=True)
        entries = [entry for entry in source.iterdir() if not entry.name.startswith(("_", "."))]
        return [done for entry in entries for done in _copy(entry, target / entry.name)]
    if is_new := not target.exists():
        target.write_bytes(source.read_bytes())
    return [is_new]
