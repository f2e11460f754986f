"""`millctl`, with a computer that fails on cue. Each mishap lasts while a file of its name is in $MISHAPS.

`hang-NAME` hangs each opening, renaming or removal of a file whose name begins with NAME, for good. `crash` makes the
scan raise an exception.
"""

import os
import sys
import threading
from pathlib import Path

from controller.logic import Logic
from hmi.cli import main

PROGRAM = [sys.executable, "-P", __file__]


def _install(cues):
    def hang(event, args):
        if event in ("open", "os.rename", "os.remove") and isinstance(args[0], str | Path):
            name = Path(args[0]).name
            if any(name.startswith(cue.name.removeprefix("hang-")) for cue in cues.glob("hang-*")):
                (cues / "hung").mkdir(exist_ok=True)
                threading.Event().wait()

    step = Logic.step

    def crash(*args):
        if (cues / "crash").exists():
            raise ZeroDivisionError("a bug in the scan")
        return step(*args)

    Logic.step = crash
    sys.addaudithook(hang)


if __name__ == "__main__":
    import hmi.cli.run  # noqa: F401 (so that the hook need not look at each of its imports)

    _install(Path(os.environ["MISHAPS"]))
    sys.exit(main())
