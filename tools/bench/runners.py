"""Run one solver in a process of its own, so that it can be stopped and weighed."""

import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from timing import timed

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PEERS = ["Riskfolio-Lib", "PyPortfolioOpt", "skfolio"]
#: For Clarabel. The Makefile does the same for NumPy, which must know before it loads.
ONE_THREAD = {"RAYON_NUM_THREADS": "1"}

#: What was measured: seconds, whether the solver finished, its weights and so on.
Run = dict[str, Any]


def run_here(prepare: Callable[[], Callable[[], Any]], cap: float) -> Run:
    """Time the call that `prepare` returns, which gives a row of weights or several."""

    def work(folder: Path) -> int | None:
        def child() -> None:
            os.environ.update(ONE_THREAD)
            call = prepare()
            run = timed(lambda: np.atleast_2d(call()).tolist(), cap)
            (folder / "run.json").write_text(json.dumps(run))

        process = multiprocessing.get_context("fork").Process(target=child)
        process.start()
        process.join()
        return process.exitcode

    return _collect(work, cap)


def run_peer(name: str, returns: Any, question: dict[str, Any], cap: float) -> Run:
    """Time a peer. `question` has the arguments of its function in peer.py."""

    def work(folder: Path) -> int:
        np.save(folder / "returns.npy", returns)
        (folder / "question.json").write_text(json.dumps(question))
        command = [environment(name), HERE / "peer.py", name, folder, str(cap)]
        return subprocess.run(
            list(map(str, command)), env=os.environ | ONE_THREAD
        ).returncode

    return _collect(work, cap)


def environment(name: str) -> Path:
    """The Python of a peer's own environment, which is made when its pins change."""
    pins, home = _pins(name), ROOT / ".peers" / name.lower()
    python, installed = home / "bin" / "python", home / "installed.txt"
    if not installed.exists() or installed.read_text() != pins.read_text():
        print(f"Installing {name} into {home.relative_to(ROOT)}", flush=True)
        subprocess.run([sys.executable, "-m", "venv", "--clear", home], check=True)
        install = ["install", "--quiet", "--no-compile", "--disable-pip-version-check"]
        subprocess.run([str(python), "-m", "pip", *install, "-r", pins], check=True)
        shutil.copy(pins, installed)
    return python


def pinned_version(name: str) -> str:
    """The version of a peer that is installed."""
    lines = (line.partition("==") for line in _pins(name).read_text().splitlines())
    return next(version for package, _, version in lines if package == name.lower())


def _pins(name: str) -> Path:
    return HERE / "peers" / f"{name.lower()}.txt"


def _collect(work: Callable[[Path], int | None], cap: float) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        code = work(Path(folder))
        if code == -signal.SIGPROF:
            return {"seconds": cap, "finished": False}
        if code:
            raise SystemExit("A solver failed: see above. This job was not saved.")
        return {"finished": True} | json.loads(Path(folder, "run.json").read_text())
