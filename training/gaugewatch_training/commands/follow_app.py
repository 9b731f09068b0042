"""The command line where only the `follow` extra is installed."""

import typer

from .gateways.follow import follow

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(follow)
app.callback()(lambda: None)  # or Typer would take a lone command for the whole program
