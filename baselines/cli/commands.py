"""The application, with its commands. Each has a module of its own."""

from cyclopts import App, Parameter

import satenv
from baselines.cli.bench import bench
from baselines.cli.listing import list_names
from baselines.cli.passes import passes
from baselines.cli.plan import plan
from baselines.cli.render import render
from baselines.cli.reproduce import reproduce
from baselines.cli.train import train
from baselines.cli.verify import verify

app = App(
    "satselect",
    help=(
        "Compare policies that choose which satellites sense, and plan missions. Start with "
        "`satselect list`, and use `satselect COMMAND --help` for the flags."
    ),
    version=satenv.__version__,
    default_parameter=Parameter(negative=()),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)
app.command(list_names, name="list")
app.command(bench)
app.command(passes)
app.command(plan)
app.command(verify)
app.command(render)
app.command(train)
app.command(reproduce)
