"""The `metapop` command line."""

import argparse
import io
import json
import sys
from collections.abc import Sequence

from ..console import prepare_streams
from ..errors import Declined, InputError
from ..version import VERSION
from .commands import COMMANDS


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(prog="metapop", description="Stochastic patch-occupancy models.")
    main.add_argument("--version", action="version", version=f"metapop {VERSION}")
    commands = main.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        description = f"{command.help[0].upper()}{command.help[1:]}."
        own = commands.add_parser(name, help=command.help, description=description)
        for names, options in command.flags:
            own.add_argument(*names, **options)
    return main


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    arguments = parser().parse_args(argv)
    try:
        found, as_text = COMMANDS[arguments.command].action(arguments)
        from ..plain import plain

        print(json.dumps(plain(found), allow_nan=False) if arguments.json else as_text())
    except (InputError, Declined) as error:
        print(f"metapop: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("metapop: The memory ran out. Use fewer runs, years or patches.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has all that it wants.
        sys.stdout = io.StringIO()
    return 0
