"""Follows each tutorial as a reader would. Only the ports and the home folder differ.

A `toml` block is saved under the name before it, an `sh` block is run, and a `text` block is what the one
before it prints, with `...` for anything.
"""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.brokers import ROOT, Program, free_port, wait_for

BLOCK = re.compile(r"(?:`([\w.]+)`:\n\n)?```(toml|sh)\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.S)
RUNS_ON = ("dispatchd run ", "dispatchd emulate ")
ONLY_READS = re.compile(r"(dispatchd status|curl \S+)\n")


def shows(output, expected):
    return re.search(".*".join(map(re.escape, expected.strip().split("..."))), output, re.S)


class Reader:
    def __init__(self, home, stack):
        self.home, self.stack, self.programs = home, stack, []
        self.http, broker = f"127.0.0.1:{free_port()}", free_port()
        self.folder = home / "empty"
        self.folder.mkdir()
        (home / "bin").mkdir()
        for name, command in {
            "dispatchd": f"{sys.executable} -m daemon",
            "curl": f"{shutil.which('curl')} --noproxy '*' --silent --fail-with-body",
            "mosquitto_pub": f"{shutil.which('mosquitto_pub')} -h 127.0.0.1 -p {broker}",
        }.items():
            (home / "bin" / name).write_text(f'#!/bin/sh\nexec {command} "$@"\n')
            (home / "bin" / name).chmod(0o700)
        self.variables = {
            "HOME": str(home),
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
            "PATH": f"{home / 'bin'}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(ROOT),
            "DISPATCHD_HTTP": self.http,
            "DISPATCHD_URL": f"http://{self.http}",
            "DISPATCHD_BROKER__LISTEN": f"127.0.0.1:{broker}",
        }

    def run(self, commands):
        """As in one terminal, a `cd` lasts."""
        script = commands.replace("localhost:8080", self.http) + '\npwd > "$HOME/folder"'
        done = subprocess.run(
            ["sh", "-ec", script],
            cwd=ROOT if "daemon/examples" in commands else self.folder,
            env=os.environ | self.variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        if not done.returncode:
            self.folder = Path((self.home / "folder").read_text().strip())
        return done

    def start(self, command, expected):
        log = self.home / f"{len(self.programs)}.log"
        program = Program(["sh", "-c", f'cd "$0" && exec {command}', self.folder], log, self.variables)
        self.programs.append(self.stack.enter_context(program))

        def ready():
            assert program.process.poll() is None, program.log
            return shows(program.log, expected or "online")

        wait_for(ready, 240, what=lambda: program.log)

    def follow(self, commands, expected):
        if commands.startswith(RUNS_ON):
            self.start(commands, expected)
            return
        done = self.run(commands)
        for _ in range(120 if ONLY_READS.fullmatch(commands) else 0):
            if not shows(done.stdout, expected):
                done = self.run(f"sleep 0.5\n{commands}")
        assert not done.returncode and shows(done.stdout, expected), commands + done.stdout
        assert "warnings" not in done.stdout


@pytest.mark.parametrize("page", sorted((ROOT / "docs/tutorials").glob("*.md")), ids=lambda page: page.stem)
def test_the_tutorial_works_as_written(page, tmp_path):
    text = page.read_text()
    if absent := [tool for tool in ("curl", "mosquitto_pub") if tool in text and not shutil.which(tool)]:
        pytest.skip(f"{absent[0]} is not installed")
    blocks = BLOCK.findall(text)
    assert len(blocks) + sum(bool(block[3]) for block in blocks) == text.count("```") / 2
    with ExitStack() as stack:
        reader = Reader(tmp_path, stack)
        for name, language, body, expected in blocks:
            if language == "toml":
                (reader.folder / name).write_text(body)
            else:
                reader.follow(body, expected)
        assert [program.terminate() for program in reversed(reader.programs)] == [0] * len(reader.programs)
