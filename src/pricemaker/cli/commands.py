"""The list of commands.

They import the numerical packages inside their functions, so that `--help` is instant.
"""

from typing import Annotated

import typer

from pricemaker import __version__
from pricemaker.cli.check import check
from pricemaker.cli.clear import clear
from pricemaker.cli.compare import compare
from pricemaker.cli.evaluate import evaluate
from pricemaker.cli.example import example
from pricemaker.cli.paper import paper
from pricemaker.cli.screen import screen
from pricemaker.cli.solve import solve
from pricemaker.cli.sweep import sweep

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (example, check, clear, evaluate, solve, screen, sweep, compare, paper):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"pricemaker {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Where to build a power plant and how much, given that building moves the prices.

    To start: pricemaker example demo, then pricemaker solve demo/study.toml
    """
