"""The `fetalzoo` program: finds a command, and turns a user's mistake into one line."""

from __future__ import annotations

import errno
import importlib
import pkgutil
import signal
import sys
from typing import Any

import click

from data_prep.errors import InputError
from fetalzoo import allocator, commands
from fetalzoo.console import MISTAKE, describe_error, set_up_logs, warn

INTERRUPTED = 130


class _Program(click.Group):
    """Imports only the command that is asked for, so that each pays for its own imports."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        names = self.list_commands(ctx)
        if cmd_name not in names:
            ctx.fail(f"No such command {cmd_name!r}. Choose from: {', '.join(names)}.")
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        command.name = cmd_name
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            warn("Interrupted.")
            ctx.exit(INTERRUPTED)
        except (InputError, OSError, ModuleNotFoundError) as error:
            if isinstance(error, OSError) and error.errno == errno.EPIPE:
                raise  # click ends quietly when the reader, such as `head`, has gone
            warn(f"Error: {describe_error(error)}")
            ctx.exit(MISTAKE)


@click.group(cls=_Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="fetalzoo")
def program() -> None:
    """Fetal beat detectors for abdominal ECG: train, export to TFLite, run.

    Research software, not a medical device.
    """


def main() -> None:
    set_up_logs()
    allocator.keep_block_memory()
    allocator.tune_with_tensorflow()
    # Unwinding, where the default would just stop, removes half-written files.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    program(prog_name="fetalzoo")
