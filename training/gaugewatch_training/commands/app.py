"""The list of subcommands."""

from typing import Annotated

import typer

from gaugewatch_edge import __version__

from .demo.command import demo
from .gateways import fleet, follow, instruct, replay, watch
from .models import bundles, compare, detect, evaluate, report, review
from .office import accounts
from .office.commands import office, pull
from .records import convert, correct, init, publish, simulate

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Fault detection for river sensor networks: train here, run on the gateway."""


for command in (
    init.init,
    convert.convert,
    correct.correct,
    bundles.train,
    bundles.export,
    bundles.inspect,
    detect.detect,
    report.report,
    review.review,
    publish.publish,
    evaluate.evaluate,
    compare.compare,
    simulate.simulate,
    replay.replay,
    follow.follow,
    watch.watch,
    office,
    pull,
    fleet.diff,
    fleet.keygen,
    fleet.deploy,
    instruct.maintenance,
    instruct.accept,
    instruct.acknowledge,
    instruct.retire,
    instruct.rename,
    demo,
):
    app.command()(command)

_fleet = typer.Typer(
    help="Work on many sites at once.", no_args_is_help=True, rich_markup_mode=None
)
_fleet.command()(fleet.train)
app.add_typer(_fleet, name="fleet")

_account = typer.Typer(help="Who may use the office.", no_args_is_help=True, rich_markup_mode=None)
for change in (accounts.add, accounts.change, accounts.remove):
    _account.command()(change)
_account.command("list")(accounts.list_accounts)
app.add_typer(_account, name="account")
