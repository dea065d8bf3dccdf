"""Runs the benchmarks one after another, and keeps each one's tables in `benchmarks/out`."""

import argparse
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.harness import OUT, ROOT


def names() -> list[str]:
    files = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    return [path.stem for path in files if "\n    main(tables)" in path.read_text(encoding="utf-8")]


def run(name: str, quick: bool) -> bool:
    began = time.monotonic()
    command = [sys.executable, "-m", f"benchmarks.{name}", *["--quick"] * quick]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=False)
    (OUT / f"{name}{'-quick' * quick}.md").write_text(done.stdout, encoding="utf-8")
    print(done.stdout, flush=True)
    print(
        f"{name}: {'failed' if done.returncode else 'done'} in {time.monotonic() - began:.0f} s",
        file=sys.stderr,
    )
    return not done.returncode


if __name__ == "__main__":
    known = names()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(known)}")
    parser.add_argument("--quick", action="store_true", help="small sizes and short limits")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"no benchmark is called {', '.join(unknown)}; there are {', '.join(known)}")
    OUT.mkdir(exist_ok=True)
    outcomes = [run(name, arguments.quick) for name in arguments.names or known]
    sys.exit(not all(outcomes))
