"""The `sweep` command with small blocks, and with faults that a test switches on through a file.

RIG names a JSON file, read before each block is solved. `hold` stops blocks from that first index on until
it is lifted, `raise` and `kill` name the first corner of a block that raises or kills its process.
"""

import json
import math
import os
import signal
import time
from pathlib import Path

from sweep.cli import main
from sweep.engine import planning, run
from sweep.engine.cluster import tasks

SMALL_BLOCK = 40
evaluate_block = tasks.evaluate_block


def rigged(study, block):
    rig, corner = Path(os.environ["RIG"]), [part.start for part in block]
    while corner[0] >= (faults := json.loads(rig.read_text())).get("hold", corner[0] + 1):
        rig.with_name(f"held-{os.getpid()}").touch()
        time.sleep(0.02)
    if corner == faults.get("raise"):
        raise ZeroDivisionError("rigged")
    if corner == faults.get("kill"):
        os.kill(os.getpid(), signal.SIGKILL)
    return evaluate_block(study, block)


if __name__ in ("__main__", "__mp_main__"):  # the second is a worker that was not forked
    planning.BLOCK_COST = SMALL_BLOCK
    run.SMALL_RUN = math.inf  # the workers of a local cluster would not be rigged
    tasks.evaluate_block = rigged
if __name__ == "__main__":
    main()
