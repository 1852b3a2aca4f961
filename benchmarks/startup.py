"""How long the command takes to start, to compile, to refuse, to keep its limit and to stop.

Each figure is the wall time of a new process, so run this on a quiet machine.
"""

import argparse
import json
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from hybrid.methods import METHODS
from vrpmodels import generate, write
from vrpmodels.partitioned_families import generate_partitioned

COMMAND = [sys.executable, "-m", "hybrid.cli"]
PARTS = ("help", "refuse", "compile", "overhead", "limits", "stop")


def timed(*arguments: object, env: dict[str, str] | None = None) -> tuple[float, subprocess.CompletedProcess]:
    began = time.perf_counter()
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, env=env)
    return time.perf_counter() - began, done


def outcome(printed: str, complaint: str) -> str:
    return json.loads(printed)["status"] if printed else complaint.strip().splitlines()[-1][:70]


def time_help(folder: Path, args: argparse.Namespace) -> None:
    for words in (["--help"], ["solve", "--help"]):
        print(f"{' '.join(words)}: {statistics.median(timed(*words)[0] for _ in range(args.repeats)):.2f} s")


def time_refuse(folder: Path, args: argparse.Namespace) -> None:
    (folder / "huge.vrp").write_text("DIMENSION : 999999999\nNODE_COORD_SECTION\n1 0 0\n")
    (folder / "huge.csv").write_text("x,y,demand\n" + "1,2,3\n" * 1_000_000)
    for name in ("huge.vrp", "huge.csv"):
        seconds, done = timed("solve", folder / name)
        print(f"refusing {name}: {seconds:.2f} s, exit status {done.returncode}")


def time_compile(folder: Path, args: argparse.Namespace) -> None:
    empty = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    for label in ("first", "second"):
        seconds, done = timed(
            "solve", folder / "plain.vrp", "--time-limit", args.time_limit, "--json", env=empty
        )
        charged = json.loads(done.stdout)["seconds"]
        notice = "with" if "Compiling" in done.stderr else "without"
        print(f"{label} solve, {notice} the notice: {seconds:.1f} s, of which {charged:.1f} s counted")


def time_overhead(folder: Path, args: argparse.Namespace) -> None:
    words = ("solve", folder / "plain.vrp", "--time-limit", args.time_limit)
    seconds = [timed(*words)[0] for _ in range(args.repeats + 1)][1:]  # the first may compile
    print(
        f"solve adds {statistics.median(seconds) - args.time_limit:.2f} s to a limit of {args.time_limit:g} s"
    )


def solving(folder: Path, method: str, limit: float) -> list[str]:
    file = folder / ("products.json" if method == "pso-lr" else "plain.vrp")
    return ["solve", str(file), "--method", method, "--time-limit", str(limit), "--json"]


def time_limits(folder: Path, args: argparse.Namespace) -> None:
    for method in args.methods:
        timed(*solving(folder, method, args.time_limit))  # may compile
        figures = []
        for limit in (0.1, args.time_limit):
            seconds, done = timed(*solving(folder, method, limit))
            figures.append(f"limit {limit:g} s took {seconds:.2f} s ({outcome(done.stdout, done.stderr)})")
        print(f"{method:15}", "; ".join(figures))


def time_stop(folder: Path, args: argparse.Namespace) -> None:
    for method in args.methods:
        words = [*COMMAND, *solving(folder, method, 100)]
        with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            time.sleep(args.signal_after)
            began, running = time.perf_counter(), process.poll() is None
            process.send_signal(signal.SIGINT)
            status = outcome(*process.communicate())
        after = f"ended {time.perf_counter() - began:.2f} s after Ctrl-C" if running else "had already ended"
        print(f"{method:15} {after} ({status})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--methods", nargs="+", choices=list(METHODS), default=list(METHODS))
    parser.add_argument("--time-limit", type=float, default=2.0)
    parser.add_argument("--signal-after", type=float, default=3.0, help="seconds from the start to Ctrl-C")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write(generate(200, seed=args.seed), folder / "plain.vrp")
        write(generate_partitioned("central", 200, seed=args.seed), folder / "products.json")
        steps = (time_help, time_refuse, time_compile, time_overhead, time_limits, time_stop)
        for part, step in zip(PARTS, steps, strict=True):
            if part in args.only:
                step(folder, args)


if __name__ == "__main__":
    main()
