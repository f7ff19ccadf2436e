"""The arguments and options that several commands take."""

from functools import partial
from typing import Any

import click

flag = partial(click.option, is_flag=True)


def repeated(*names: str, metavar: str, help: str) -> Any:
    return click.option(*names, multiple=True, metavar=metavar, help=f"{help} May be repeated.")


FILE = click.argument("file")
AS_JSON = flag("--json", "as_json", help="Print the result as JSON.")
SOLVER = click.option(
    "--solver", default="auto", metavar="NAME", help="auto (default), highs, cyipopt, casadi or pyomo:NAME."
)
TIME_LIMIT = click.option("--time-limit", type=float, metavar="SECONDS", help="For one solve; 600 unless given.")
SETTINGS = repeated(
    "--set",
    "settings",
    metavar="NAME=VALUE",
    help='Change a parameter, decision, option or method, as in "demand=[9, 10, 12]".',
)
