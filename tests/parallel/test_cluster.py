"""On a real Dask cluster, on loopback. Its processes run in a folder that has no sources."""

import importlib
import json
import os
import socket
import subprocess
import sys
import time
from contextlib import closing

import pytest

import amc_ir
from amc_ir.batch.run import run as run_batch
from amc_ir.cli import main
from amc_ir.parallel import cluster
from amc_ir.parallel.cluster import Cluster
from amc_ir.versions import versions

distributed = pytest.importorskip("distributed")

WALK = """double x = amc_any_double(0, 1);
for (int i = 0; i < 20; i++) x += amc_uniform(-1, 1);
amc_event("far", x > 3);"""
RACE = """#include <amc.h>
static volatile int jobs;
void edge(void) { jobs++; }
int main(void) {
  for (;; amc_tick()) { int seen = jobs; amc_event("lost", seen && jobs != seen), jobs = 0; }
}"""


class Farm:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", str(file))
        for _ in range(1200):
            if file.exists() and file.read_text().endswith("}"):
                break
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]

    def start(self, role, *arguments):
        web = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{role}",
            "--host",
            "127.0.0.1",
            *web,
            *arguments,
        ]
        environment = {**os.environ, "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        self.processes.append(
            subprocess.Popen(command, cwd=self.folder, env=environment, stderr=subprocess.DEVNULL)
        )
        return self.processes[-1]

    def staff(self, count):
        workers = [self.start("worker", self.address, "--no-nanny", "--nthreads", "2") for _ in range(count)]
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
        return workers

    def close(self):
        for process in self.processes:
            process.kill()
            process.wait()


class Uninstalled:
    """Unpickles as an engine would on a worker that lacks the package."""

    def __reduce__(self):
        return importlib.import_module, ("amc_ir_is_absent",)


@pytest.fixture
def farm(tmp_path_factory):
    with closing(Farm(tmp_path_factory.mktemp("cluster"))) as farm:
        yield farm


def test_a_cluster_gets_the_local_counts_though_a_worker_is_killed(farm, c_main, tmp_path, monkeypatch):
    path, options = c_main(WALK), {"trials": 1500, "engine": "python"}
    local = amc_ir.analyze(path, jobs=1, **options)
    victim, _ = farm.staff(2)

    def kill(done, total):
        if done > 600:
            victim.kill()

    assert amc_ir.analyze(path, scheduler=farm.address, progress=kill, **options).outcomes == local.outcomes
    assert victim.wait() < 0

    arguments = ["--scheduler", farm.address, "--trials", "1500", "--engine", "native"]
    assert main(["batch", path, "--output", str(tmp_path / "out"), *arguments]) == 0
    (program,) = json.loads((tmp_path / "out" / "report.json").read_text())["programs"]
    assert [(o["may"], o["must"]) for o in program["outcomes"]] == [(o.may, o.must) for o in local.outcomes]

    (race := tmp_path / "race.c").write_text(RACE)
    rates = {"interrupts": ["edge=bernoulli(0.2)"], "horizon": 5, "trials": 300, "engine": "native"}
    remote = amc_ir.analyze(race, scheduler=farm.address, **rates)
    assert remote.outcomes == amc_ir.analyze(race, jobs=1, **rates).outcomes
    assert 0 < remote.outcome("lost").must < 300

    monkeypatch.setattr(cluster, "versions", lambda: {**versions(), "amc-ir": "0.0.1"})
    with pytest.raises(amc_ir.UsageError, match=r"version mismatch: a worker has amc-ir .* 0\.0\.1"):
        amc_ir.analyze(path, scheduler=farm.address, **options)

    monkeypatch.setattr(cluster, "RemoteRunner", lambda *_: Uninstalled())
    with pytest.raises(amc_ir.AmcError, match="install this version of amc-ir on each"):
        amc_ir.analyze(path, scheduler=farm.address, **options)


def test_a_cluster_with_no_workers_and_one_that_is_lost(farm, c_main, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
    with closing(Cluster(None, farm.address)) as waiting:
        waiting.submit(None)
        with monkeypatch.context() as patch, pytest.raises(amc_ir.AmcError, match="no workers"):
            patch.setattr(cluster, "EMPTY_SECONDS", 0)
            waiting.finished(60)
    with closing(Cluster(None, farm.address)) as lost:
        lost.submit(None)
        farm.scheduler.kill()
        with pytest.raises(amc_ir.AmcError, match="was lost"):
            lost.finished(60)


def test_a_batch_does_not_wait_for_a_lost_cluster_once_for_each_program(c_main, tmp_path, monkeypatch):
    answers = iter([None, amc_ir.AmcError("the cluster is gone")])

    def check(_):
        if error := next(answers):
            raise error

    monkeypatch.setattr(cluster, "check", check)
    files = [tmp_path / f"{name}.c" for name in "abcd"]
    for file in files:
        file.write_text("not C")
    given = {"scheduler": "tcp://127.0.0.1:1", "jobs": 1}
    batch = run_batch(list(map(str, files)), str(tmp_path / "out"), given, timeout=60, warn=pytest.fail)
    assert [entry.result for entry in batch.entries[2:]] == ["the cluster is gone"] * 2


def test_an_unreachable_scheduler(c_main, monkeypatch, capfd):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert main(["analyze", c_main(WALK), "--scheduler", address]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert "cannot reach a Dask scheduler" in line


def test_only_a_cluster_needs_dask(c_main, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert amc_ir.analyze(c_main(WALK), trials=5).trials == 5
    with pytest.raises(amc_ir.UsageError, match=r"amc-ir\[cluster\]"):
        amc_ir.analyze(c_main(WALK), scheduler="unused")
