"""Each failure gives one message, in a process with a cap on its memory and time."""

import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")

PROGRAM = """
import os, resource, signal, subprocess, sys
resource.setrlimit(resource.RLIMIT_DATA, (3 * 2**30,) * 2)
import contagion as cg
from contagion.counterfactuals.ensembles import _workers
from tests.support import network_of

_workers._JOINING_SECONDS = 0.5
HERE = os.getpid()
def shock(rng):
    if os.getpid() != HERE:
        os.kill(os.getpid(), signal.SIGKILL)
    return cg.Losses({"B": rng.random()})

def scheduler(workers):
    code = (
        "import distributed, sys; "
        f"c = distributed.LocalCluster(n_workers={workers}, threads_per_worker=1, processes=False, "
        "protocol='tcp', host='127.0.0.1', dashboard_address=None, silence_logs=50, "
        "scheduler_kwargs={'dashboard_address': '127.0.0.1:0'}); "
        "print(c.scheduler_address, flush=True); sys.stdin.read()"
    )
    pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    global CLUSTER
    CLUSTER = subprocess.Popen([sys.executable, "-c", code], text=True, **pipes)
    return CLUSTER.stdout.readline().strip()

CLUSTER = None
try:
    cg.stress_ensemble(network_of("A>B 10", {"A": 5, "B": 10}), shock, **OPTIONS)
except cg.InputError as error:
    print(error)
finally:
    if CLUSTER:
        CLUSTER.kill()
"""


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("draws=10**12", "at most 10,000,000 draws"),
        ("workers=2", "A worker was killed"),
        ("scheduler=scheduler(0)", "has no workers"),
        ("scheduler=scheduler(1)", "scheduler was lost"),
    ],
)
def test_a_failure_gives_one_message(options, message):
    if "scheduler" in options:
        pytest.importorskip("distributed")
    command = [sys.executable, "-c", PROGRAM.replace("**OPTIONS", options)]
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60, check=False)
    assert (ran.returncode, ran.stderr, ran.stdout.count("\n")) == (0, "", 1)
    assert message in ran.stdout
