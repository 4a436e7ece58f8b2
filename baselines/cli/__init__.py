"""The `satselect` command."""

import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from baselines.cli.signals import interruptible
from baselines.cli.streams import tolerate_narrow_encodings
from satenv import InputError

_BAD_INPUT_STATUS = 2
_SIGNAL_STATUS = 128  # plus the signal's number, as in a shell


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Bad input is one message and the status 2; Ctrl-C is 130, SIGTERM 143."""
    from cyclopts import CycloptsError

    from baselines.cli.commands import app

    tolerate_narrow_encodings()
    shown = set()
    signals: list[int] = []

    def show_once(message: Warning | str, *details: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings(), interruptible(signals):
            warnings.showwarning = show_once  # type: ignore[assignment]
            status = app(arguments, exit_on_error=False, print_error=False)
    except (InputError, CycloptsError) as error:
        print(f"error: {error}", file=sys.stderr)
        return _BAD_INPUT_STATUS
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return _SIGNAL_STATUS + (signals[0] if signals else signal.SIGINT)
    return status or 0
