"""Lets the children of `gmdb serve` stop when it dies, even if it is killed outright."""

import os
import signal
import threading
from argparse import SUPPRESS, ArgumentParser
from typing import Any


def add_lifeline_argument(parser: ArgumentParser) -> None:
    parser.add_argument("--lifeline", action="store_true", help=SUPPRESS)


def stop_with_parent(options: dict[str, Any]) -> None:
    """The parent holds our standard input open for as long as it lives."""

    def watch() -> None:
        while os.read(0, 1):
            pass
        os.kill(os.getpid(), signal.SIGTERM)

    if options["lifeline"]:
        threading.Thread(target=watch, daemon=True).start()
