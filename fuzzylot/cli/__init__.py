"""The command line. It only handles arguments: every command is a call to the Python interface."""

import atexit
import gc
import sys

import click

from fuzzylot.cli import audit, catalogue, compare, derive, frontier, schema, simulate, solve, studies, sweep
from fuzzylot.cli.common import BAD_INPUT, INTERRUPTED, NO_SOLUTION, say
from fuzzylot.errors import InputError, SolveError
from fuzzylot.version import __version__


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        """In the order of their use, not of the alphabet."""
        return list(self.commands)


@click.group(
    cls=_Commands,
    commands=[
        solve.solve,
        sweep.sweep,
        catalogue.models,
        catalogue.example,
        derive.derive,
        compare.compare,
        audit.audit,
        compare.reproduce,
        studies.sensitivity,
        simulate.simulate,
        frontier.frontier,
        studies.report,
        schema.schema,
    ],
    epilog="Start with: fuzzylot solve trade-credit",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, message="fuzzylot %(version)s", help="Show the version.")
def app() -> None:
    """Fuzzy inventory models, solved by IPOPT, with checked KKT multipliers.

    FILE is a problem file, or the name of a shipped example.
    """


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a file or pipe gets UTF-8, whatever the system's code page
            stream.reconfigure(errors="backslashreplace", encoding=None if stream.isatty() else "utf-8")
    if arguments is None:  # a process of our own: imports make few cycles, and at exit nothing needs collecting
        gc.set_threshold(300_000)
        atexit.register(gc.freeze)
    try:
        sys.exit(app.main(arguments, "fuzzylot", standalone_mode=False, windows_expand_args=False) or 0)
    except click.ClickException as error:
        error.show()
        sys.exit(BAD_INPUT)
    except InputError as error:
        for fault in error.faults:
            say("error", fault)
        sys.exit(BAD_INPUT)
    except SolveError as error:
        say(error.status, error.message)
        sys.exit(NO_SOLUTION)
    except (KeyboardInterrupt, click.Abort):
        sys.exit(INTERRUPTED)
