"""The real service in a process of its own, and studies whose answers are known."""

import contextlib
import math
import os
import re
import subprocess
import sys
import tempfile
import time

import httpx
import pytest

DEADLINE = 240

# Normal resistance and load, so beta = (strength - 0.2 age care - 5) / 2.5 exactly.
GIRDER = """
name = "girder"
description = "A girder that wastes"

[axes]
strength = { values = [10, 12.5, 15], units = "MN m" }
age = { start = 0, stop = 20, step = 5, units = "year" }

[axes.maintenance.levels]
low = { care = 1 }
high = { care = 0.5 }

[variables]
resistance = { distribution = "normal", mean = "strength - 0.2 * age * care", std = 1.5 }
load = { distribution = "normal", mean = 5, std = 2 }

[limit_states]
margin = "resistance - load"
"""

# Enough cases to be caught in the middle. Both variables are lognormal, so beta has a closed form.
LONG = """
name = "long"

[axes]
strength = { start = 8, stop = 16, count = 3000 }
demand = { start = 3, stop = 6, count = 2000 }

[variables]
resistance = { distribution = "lognormal", mean = "strength", cov = 0.1 }
load = { distribution = "lognormal", mean = "demand", cov = 0.1 }

[limit_states]
margin = "resistance - load"

[analysis]
keep = []
"""
LONG_SPREAD = math.sqrt(2 * math.log(1.01))


def girder_beta(strength, age, maintenance):
    return (strength - 0.2 * age * {"low": 1, "high": 0.5}[maintenance] - 5) / 2.5


def until(condition):
    deadline = time.monotonic() + DEADLINE
    while not (found := condition()):
        if time.monotonic() > deadline:
            pytest.fail("waited in vain")
        time.sleep(0.02)
    return found


@contextlib.contextmanager
def announced(pattern, *words, **environment):
    """A `sweep` command that serves, with the address that it prints."""
    with tempfile.NamedTemporaryFile("a+") as log:
        command = [sys.executable, "-m", "sweep", *map(str, words)]
        environment = {**os.environ, "SWEEP_TOKEN": "", **environment}

        def output():
            with open(log.name) as file:
                return file.read()

        with subprocess.Popen(command, stdout=log, stderr=log, env=environment) as process:
            try:
                until(lambda: re.search(pattern, output()) or process.poll() is not None)
                assert process.poll() is None, output()
                yield process, re.search(pattern, output())[0]
            finally:
                process.terminate()
        assert "Traceback" not in output(), output()


class Server(httpx.Client):
    def submit(self, text, path="/api/runs", **parameters):
        return self.post(path, content=text, headers={"Content-Type": "application/toml"}, params=parameters)

    def run(self, id):
        return self.get(f"/api/runs/{id}").raise_for_status().json()

    def wait(self, id, state="done"):
        """The run once it reaches a state. Any other final state fails the test."""
        ends = (state, "done", "failed", "cancelled")
        run = until(lambda: (run := self.run(id))["state"] in ends and run)
        assert run["state"] == state, run
        return run

    def finish(self, response):
        return self.wait(response.raise_for_status().json()["id"])["id"]


@contextlib.contextmanager
def serve(root, *options, **environment):
    words = ("serve", "--root", root, "--port", 0, *options)
    with (
        announced(r"http://\S+/", *words, **environment) as (process, url),
        Server(base_url=url, timeout=DEADLINE, trust_env=False) as server,
    ):
        server.process, server.root, server.url = process, root, url
        yield server
