import os
import signal
import socket

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from starfathom import fit_files
from starfathom.cli import main
from starfathom.core.scale import dask_cluster
from starfathom.core.support.errors import InputError

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


def start(workers, processes):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        memory_limit=0,
        worker_dashboard_address="127.0.0.1:0",
    )


@pytest.fixture(scope="module")
def client(unbroken):
    with start(2, True) as workers, distributed.Client(workers, set_as_default=False) as client:
        yield client


def test_workers_give_the_results_of_one_machine_and_each_loads_its_grid_once(
    client, folder, unbroken, tmp_path, monkeypatch
):
    def watch():
        from starfathom.core.models import grid

        stored, grid.loads = grid.stored, []
        grid.stored = lambda name, make: grid.loads.append(name) or stored(name, make)

    def loads():
        from starfathom.core.models import grid

        return sum(name.endswith("-grid") for name in grid.loads)

    client.run(watch)
    monkeypatch.chdir(tmp_path)  # which is not the workers' folder
    command = ["fit", "stars", "-o", "out", "--setup", "rave"]
    assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert_frame_equal(pd.read_parquet("out"), unbroken, check_exact=True)
    assert max(client.run(loads).values()) == 1


def test_workers_give_the_unbroken_results_with_a_calibration_and_a_join(
    client, halves, calibrated, joined, tmp_path
):
    fit_files(halves.folder, tmp_path / "out", calibrated, scheduler=client, **halves.join)
    assert_frame_equal(pd.read_parquet(tmp_path / "out"), joined, check_exact=True)


def test_a_workers_complaint_reaches_the_user(client, folder, stars, tmp_path):
    doubtful = stars[:5].rename(columns={"logg": "logg1"}).assign(logg2=4.0)
    doubtful.to_parquet(folder / "z.parquet")
    with pytest.raises(InputError, match=r"z\.parquet"):
        fit_files(folder, tmp_path / "out", "rave", scheduler=client)
    assert not (tmp_path / "out").exists()


def test_a_run_that_loses_a_worker_equals_an_unbroken_one(client, folder, unbroken, tmp_path):
    def die_before_the_first_rename(mark):
        from pathlib import Path

        replace = Path.replace

        def fatal(path, target):
            if str(target).endswith(".parquet") and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return replace(path, target)

        Path.replace = fatal

    client.run(die_before_the_first_rename, tmp_path / "died")
    summary = fit_files(folder, tmp_path / "out", "rave", scheduler=client)
    assert (tmp_path / "died").exists()
    assert "of 600 stars" in summary
    assert len(list((tmp_path / "out").rglob("*.*"))) == 6
    assert_frame_equal(pd.read_parquet(tmp_path / "out"), unbroken, check_exact=True)


@pytest.fixture
def impatient():
    """Dask would look for a lost scheduler for 30 s as the cluster closes."""
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        yield


@pytest.mark.usefixtures("impatient")
def test_a_run_that_loses_its_scheduler_says_so_and_resumes(folder, unbroken, tmp_path):
    with start(1, False) as workers, pytest.raises(InputError, match="scheduler was lost"):

        def stop(_):
            workers.sync(workers.scheduler.close)

        fit_files(
            folder, tmp_path / "out", "rave", scheduler=workers.scheduler_address, progress=stop
        )
    assert not (tmp_path / "out").exists()
    assert "Resumed" in fit_files(folder, tmp_path / "out", "rave")
    assert_frame_equal(pd.read_parquet(tmp_path / "out"), unbroken, check_exact=True)


def test_a_scheduler_that_does_not_answer_is_a_short_message(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(dask_cluster, "_PATIENCE", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            fit_files(folder, tmp_path / "out", "rave", scheduler=address)
