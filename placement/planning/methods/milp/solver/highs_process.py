"""The program that runs HiGHS in a process of its own. It imports nothing of the package.

It reads pickled jobs on standard input, and answers each with pickled progress and last the result:
(ending or None, bound, solution or None, what went wrong). It ends when its input closes.
"""

from __future__ import annotations

import math
import os
import pickle
import queue
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

_PROGRESS_EVERY_S = 0.2


def _loaded(job: dict[str, Any]) -> highspy.Highs | None:
    highs = highspy.Highs()
    for name, value in ({"output_flag": False, "threads": 1} | job["options"]).items():
        highs.setOptionValue(name, value)  # one that an older HiGHS lacks only tunes its speed
    return None if highs.passModel(*job["model"]).name == "kError" else highs


def _give_start(highs: highspy.Highs, job: dict[str, Any]) -> None:
    """Complete the start in another instance.

    Given a partial one, HiGHS does that by a MIP whose bounds reach our callback. They are the
    start's own objective, and would pass for a proof that it is the best.
    """
    other, start, began = _loaded(job), job["start"].astype(float), time.monotonic()
    assert other is not None
    other.setOptionValue("presolve", "on")
    other.changeColsBounds(len(start), np.arange(len(start), dtype=np.int32), start, start)
    other.run()
    if other.getInfo().primal_solution_status == int(highspy.kSolutionStatusFeasible):
        values, whole = np.array(other.getSolution().col_value), job["model"][-1] > 0
        values[whole] = values[whole].round()
        highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
    left_s = job["options"]["time_limit"] - (time.monotonic() - began)
    highs.setOptionValue("time_limit", max(left_s, 0.0))


def _solve(job: dict[str, Any], send: Callable[..., None]) -> None:
    highs = _loaded(job)
    if highs is None:
        return send("error", -math.inf, None, "HiGHS refused the model")
    if job["start"] is not None:
        _give_start(highs, job)
    told = [-math.inf, 0.0]

    def tell_bound(event: Any) -> None:
        bound = event.data_out.mip_dual_bound
        if bound > told[0] and time.monotonic() > told[1] + _PROGRESS_EVERY_S:
            told[:] = bound, time.monotonic()
            send(None, bound, None, "")

    if job["progress"]:
        highs.cbMipInterrupt.subscribe(tell_bound)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: send(None, -math.inf, np.array(event.data_out.mip_solution), "")
        )
    highs.run()
    status, info, solution = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
    feasible = info.primal_solution_status == int(highspy.kSolutionStatusFeasible)
    values = np.array(solution.col_value) if feasible else None
    # No objective here falls without end, so "unbounded or infeasible" is infeasible.
    if status in ("kInfeasible", "kUnboundedOrInfeasible"):
        send("solved", math.inf, values, "")
    elif status in ("kOptimal", "kTimeLimit"):
        send("solved" if status == "kOptimal" else "stopped", info.mip_dual_bound, values, "")
    else:
        send("error", -math.inf, None, highs.modelStatusToString(highs.getModelStatus()))


def _main() -> None:
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS may print whatever its options say
    jobs: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()

    def read() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    def send(*message: Any) -> None:
        pickle.dump(message, output)
        output.flush()

    threading.Thread(target=read, daemon=True).start()
    while True:
        _solve(jobs.get(), send)


if __name__ == "__main__":
    _main()
