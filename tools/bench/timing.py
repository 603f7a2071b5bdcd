"""Time a call in CPU seconds. The peers import this too, so it needs nothing else."""

import resource
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median_low
from time import process_time
from typing import Any

#: A call is repeated for this long, and its median time counts. A shared processor's
#: speed swings within seconds, so a few quick repeats would all see the same swing.
ENOUGH_SECONDS = 4.0


def timed(call: Callable[[], Any], cap: float) -> dict[str, Any]:
    """Time `call`. After `cap` CPU seconds the system ends this whole process."""
    times: list[float] = []
    while sum(times) < min(ENOUGH_SECONDS, cap / 5):
        signal.setitimer(signal.ITIMER_PROF, cap)
        began = process_time()
        weights = call()
        times.append(process_time() - began)
        signal.setitimer(signal.ITIMER_PROF, 0)
    seconds = median_low(times)
    return {"seconds": seconds, "megabytes": peak_megabytes(), "weights": weights}


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, ru_maxrss would also count what the parent process once held.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
