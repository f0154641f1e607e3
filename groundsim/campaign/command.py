"""Monte Carlo campaigns, whole or a case at a time."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from flight.common.errors import InputError, naming
from flight.shell import plugins
from groundsim.campaign import run, spec, store
from groundsim.campaign.draw import check
from groundsim.campaign.run import CampaignResult, CaseResult
from groundsim.campaign.spec import Campaign
from groundsim.public.arguments import Address, File, OnStart, Plugin, optional_path
from groundsim.public.calls import Counting, OnProgress, OnWarning, public, quiet, warn
from groundsim.public.limits import Within
from groundsim.simulation.closed_loop.run import fresh_folder

MAX_WORKERS = 1024


@public
def run_campaign(
    campaign: File | Campaign | None = None,
    *,
    cases: int | None = None,
    seed: int | None = None,
    fidelity: str | None = None,
    workers: Annotated[int | None, Within(1, MAX_WORKERS)] = None,
    scheduler: Address = None,
    out: File | None = None,
    filter: Plugin = None,
    detector: Plugin = None,
    on_start: OnStart = quiet,
    on_progress: OnProgress = quiet,
    on_warning: OnWarning = warn,
) -> CampaignResult:
    """Fly many dispersed cases, and count missed collisions and needless burns.

    Args:
        campaign: A TOML file, a folder to resume, or a shipped campaign such as fleet or slot-life.
            Default: the shipped one with hourly frames.
        cases: How many. Default: the file's.
        seed: The master seed.
        fidelity: fast or pixels.
        workers: Local processes. Default: one a core.
        scheduler: Use this dask cluster instead.
        out: A folder, which is resumed if it was begun. Default: a new one in runs/.
        filter: Your own filter, in the place of ours. To resume, give it again.
        detector: Your own detector, likewise.

    Returns:
        A row for each swept design; cases.csv, in the folder, has one for each case. `campaign` may
        also be an earlier result's. Local workers are new processes, so a script must call this
        under `if __name__ == "__main__"`.

    Example:
        lookout campaign --cases 40 --out trial

    >>> result = groundsim.run_campaign("campaign.toml", cases=1, workers=1, out="study")
    >>> result.crashed, result.report.as_posix()
    (0, 'study/campaign.html')
    """
    chosen, begun = _chosen(campaign, cases=cases, seed=seed, fidelity=fidelity)
    custom = _plugins(chosen, filter, detector)
    with begin(chosen, out or begun, on_start) as folder:
        return run.run_campaign(chosen, folder, workers, scheduler, on_progress, on_warning, custom)


@public
def run_case(
    campaign: File | Campaign | None,
    case: int,
    *,
    variant: int = 0,
    cases: int | None = None,
    seed: int | None = None,
    fidelity: str | None = None,
    out: File | None = None,
    filter: Plugin = None,
    detector: Plugin = None,
    on_progress: Annotated[OnProgress, Counting("Flying the case")] = quiet,
) -> CaseResult:
    """Fly one case of a campaign alone, exactly as the campaign does, into a log and a report.

    Cases and swept designs (`variant`) count from 0. Misses are in metres and burns in m/s.

    >>> groundsim.run_case("campaign.toml", 0, out="alone").log.as_posix()
    'alone/log.mcap'
    """
    chosen, begun = _chosen(campaign, cases=cases, seed=seed, fidelity=fidelity)
    folder = optional_path(out) or (begun and begun / f"case-{case}")
    custom = _plugins(chosen, filter, detector)
    if begun:
        store.require_plugins(begun, custom.labels())
    return run.run_case(chosen, case, variant, folder, on_progress, custom)


@contextmanager
def begin(campaign: Campaign, out: File | None, on_start: OnStart) -> Iterator[Path]:
    """The campaign's folder. An interruption says how to resume it."""
    folder = optional_path(out) or fresh_folder(campaign.name)
    on_start(campaign.name, folder)
    try:
        yield folder
    except KeyboardInterrupt as stop:
        stop.add_note(f"You can resume with the same command and: --out {shlex.quote(str(folder))}")
        raise


def _plugins(campaign: Campaign, filter: Plugin, detector: Plugin) -> plugins.Plugins:
    if detector and campaign.fidelity == "fast":
        raise InputError("`detector`: the fast fidelity draws no frames; set `fidelity` to pixels")
    return plugins.load(filter, detector)


def _chosen(given: File | Campaign | None, **values: object) -> tuple[Campaign, Path | None]:
    """The checked campaign, and the folder in which it was begun, if it was given by that."""
    changes = {key: value for key, value in values.items() if value is not None}
    file = begun = None
    if isinstance(given, Campaign):
        campaign = spec.changed_campaign(given, **changes)
    elif (file := optional_path(given)) and file.is_dir():
        campaign, begun = store.stored_campaign(file, **changes), file
    else:
        campaign = spec.load_campaign(file, **changes)
    with naming(file or campaign.name):
        check(campaign)
    return campaign, begun
