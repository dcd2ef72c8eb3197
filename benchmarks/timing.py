"""Timing a command in a process of its own, and setting it against a yardstick."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from typing import NamedTuple

COMMAND = (sys.executable, "-P", "-m", "cfrwarehouse")


class Cost(NamedTuple):
    seconds: float
    processor: float
    peak_bytes: int

    def then(self, other: "Cost") -> "Cost":
        peak = max(self.peak_bytes, other.peak_bytes)
        return Cost(self.seconds + other.seconds, self.processor + other.processor, peak)


class Result(NamedTuple):
    name: str
    value: float
    target: float | None
    detail: str = ""

    @property
    def missed(self) -> bool:
        return self.target is not None and self.value > self.target

    def __str__(self) -> str:
        verdict = "" if self.target is None else f"{'MISSED' if self.missed else 'within'} {self.target:g}"
        return f"{self.name:<58}{self.value:>7.2f}  {verdict:<11} {self.detail}".rstrip()


def measure(*command: object, env: dict[str, str] | None = None) -> Cost:
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, env=env)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            sys.exit(f"{command} failed:\n{output.read().decode()}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, usage.ru_utime + usage.ru_stime, peak)


def quickest(*command: object) -> Cost:
    return min(measure(*command) for _ in range(5))


def ratio(name: str, cost: Cost, yardstick: Cost, target: float) -> Result:
    detail = (
        f"{cost.seconds:.2f} s against {yardstick.seconds:.2f} s; "
        f"processor {cost.processor / yardstick.processor:.2f}"
    )
    return Result(name, cost.seconds / yardstick.seconds, target, detail)


def middle(costs: Iterable[Cost]) -> Cost:
    ordered = sorted(costs)
    return ordered[len(ordered) // 2]


def middle_round(rounds: Iterable[tuple[Cost, Cost]]) -> tuple[Cost, Cost]:
    """The cost and yardstick with the median ratio. Timed one after the other, they met the same machine."""
    ordered = sorted(rounds, key=lambda pair: pair[0].seconds / pair[1].seconds)
    return ordered[len(ordered) // 2]
