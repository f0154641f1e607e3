"""Flying cases on dask.distributed. A task carries its whole campaign, so no disk is shared."""

import itertools
import logging
import os
import signal
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

import dask.config
import distributed
import msgspec

from flight import __version__
from flight.common.errors import InputError
from flight.shell.log.records import from_json, to_json
from flight.shell.plugins import OURS, Plugins, load
from groundsim.campaign.assess.cases import QUIET
from groundsim.campaign.assess.guards import compare
from groundsim.campaign.draw import draw_flight, scenario_of
from groundsim.campaign.flying import fly_case, make_craft
from groundsim.campaign.score import Crash, Result, Score
from groundsim.campaign.spec import Campaign
from groundsim.station.signals import handled

CONNECT_S = 10.0
WORKERS_S = 60.0
QUEUED_FOR_A_THREAD = 3  # keeps every worker busy, and the scheduler's memory flat
LOOPBACK = "127.0.0.1"
LOCAL_SETTINGS = {
    # dask's profiler would take a share of each case's time, and keep 1,000 s of call trees.
    "distributed.worker.profile.enabled": False,
    # As dask sets it, glibc returns every large array to the kernel, at a third of a case's time.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 64 << 20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 << 20,
}

# The library is typed only in part.
_dask: Any = distributed


def fly_index(campaign: Campaign, index: int, plugins: Plugins = OURS) -> Result:
    """One case in every variant. A fault in it is a result like any other."""
    try:
        case, craft = draw_flight(campaign, index)
    except Exception as error:
        return _crashed(campaign, index, _named(error))
    runs: list[Score | Crash] = []
    compared = None
    for variant in campaign.variants():
        try:
            scenario = scenario_of(campaign, case.values, variant)
            craft = craft or make_craft(scenario, campaign.fidelity)
            run = fly_case(scenario, campaign.fidelity, campaign.safe_m, None, craft, plugins)
            if campaign.screening and not runs:
                end_s, is_hit = craft.times_s[-1], case.group != QUIET
                compared = compare(craft.world, campaign.screening, end_s, run.warning_h, is_hit)
            runs.append(run)
        except Exception as error:
            runs.append(Crash(_named(error)))
        craft = None  # it was this variant's
    return Result(index, case.group, case.values, tuple(runs), case.levels, compared)


def fly_indices(
    campaign: Campaign, indices: Iterable[int], client: Any, plugins: Plugins = OURS
) -> Iterator[Result]:
    """Yield results as they come. A case whose worker dies is given to another."""
    waiting, encoded = iter(indices), to_json(campaign)
    code = plugins.references(), plugins.labels()
    flying: dict[Any, int] = {}
    done = _dask.as_completed(loop=client.loop)

    def fill() -> None:
        room = QUEUED_FOR_A_THREAD * max(1, sum(client.nthreads().values())) - len(flying)
        for index in itertools.islice(waiting, max(room, 0)):
            future = client.submit(_task, __version__, encoded, index, *code, pure=False)
            flying[future] = index
            done.add(future)

    try:
        fill()
        for future in done:
            index = flying.pop(future)
            try:
                yield from_json(future.result(), Result)
            except _dask.KilledWorker:
                yield _crashed(campaign, index, "every worker that took it died")
            fill()
    except (CancelledError, OSError, ImportError) as error:
        raise InputError(f"the cluster has failed us: {_named(error)}") from error


@contextmanager
def connect(workers: int | None = None, scheduler: str | None = None) -> Iterator[Any]:
    """A client of the scheduler at an address, or else of processes started here."""
    with ExitStack() as stack:
        if scheduler is None:
            stack.enter_context(dask.config.set(LOCAL_SETTINGS))
            # The workers inherit this, or each would print a traceback of its own at Ctrl-C.
            with handled(signal.SIG_IGN, signal.SIGINT):
                cluster = stack.enter_context(_local_cluster(workers))
        try:
            client = _dask.Client(scheduler or cluster, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"`scheduler` {scheduler}: cannot connect: {error}") from error
        stack.callback(client.close)
        try:
            client.wait_for_workers(1, timeout=WORKERS_S)
        except TimeoutError as error:
            raise InputError(f"no worker joined the scheduler in {WORKERS_S:g} s") from error
        yield client


def _local_cluster(workers: int | None) -> Any:
    return _dask.LocalCluster(
        n_workers=workers or len(os.sched_getaffinity(0)),
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )


def _task(
    version: str, campaign: bytes, index: int, references: dict[str, str], labels: dict[str, str]
) -> bytes:
    if version != __version__:
        raise InputError(f"a worker has Lookout {__version__}, and this is {version}")
    if (plugins := load(**references)).labels() != labels:
        raise InputError("a worker's copy of the filter or the detector differs from this one")
    return to_json(fly_index(msgspec.json.decode(campaign, type=Campaign), index, plugins))


def _crashed(campaign: Campaign, index: int, error: str) -> Result:
    return Result(index, "", {}, (Crash(error),) * len(campaign.variants()))


def _named(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
