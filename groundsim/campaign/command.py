"""Monte Carlo campaigns, whole or a case at a time."""

from collections.abc import Callable
from pathlib import Path

from flight.common.errors import InputError
from flight.shell import plugins
from groundsim.campaign import run, spec, store
from groundsim.campaign.draw import check
from groundsim.campaign.run import CampaignResult, CaseResult
from groundsim.campaign.spec import Campaign
from groundsim.public.arguments import File, Plugin, optional_path
from groundsim.public.calls import OnProgress, OnWarning, public, quiet, warn
from groundsim.public.limits import require_within
from groundsim.simulation.closed_loop.run import fresh_folder

MAX_WORKERS = 1024


@public()
def run_campaign(
    campaign: File | Campaign | None = None,
    *,
    cases: int | None = None,
    seed: int | None = None,
    fidelity: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: File | None = None,
    filter: Plugin = None,
    detector: Plugin = None,
    on_start: Callable[[str, Path], None] = quiet,
    on_progress: OnProgress = quiet,
    on_warning: OnWarning = warn,
) -> CampaignResult:
    """Fly many dispersed cases, and count missed collisions and needless burns.

    `campaign` is a TOML file, a shipped campaign's name, a folder to resume, or an earlier result's
    `campaign`. `fidelity` is "fast" or "pixels". `scheduler` is a dask cluster's address. Without
    it the workers are new processes, so a script must call this under `if __name__ == "__main__"`.
    `on_start` gets the campaign's name and its folder. `filter` and `detector` are
    [your own](plugins.md), and must be given again to resume.

    There is a row for each swept design. cases.csv, in the folder, has one for each case.

    >>> result = groundsim.run_campaign("campaign.toml", cases=1, workers=1, out="study")
    >>> result.crashed, result.report.as_posix()
    (0, 'study/campaign.html')
    """
    if workers is not None:
        require_within("--workers", workers, 1, MAX_WORKERS)
    chosen, begun = _chosen(campaign, cases=cases, seed=seed, fidelity=fidelity)
    custom = plugins.load(filter, detector)
    folder = optional_path(out) or begun or fresh_folder(chosen.name)
    on_start(chosen.name, folder)
    result = run.run_campaign(chosen, folder, workers, scheduler, on_progress, custom)
    for warning in result.warnings:
        on_warning(warning)
    return result


@public()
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
    on_progress: OnProgress = quiet,
) -> CaseResult:
    """Fly one case of a campaign alone, exactly as the campaign does, into a log and a report.

    Cases and swept designs (`variant`) count from 0. Misses are in metres and burns in m/s.

    >>> groundsim.run_case("campaign.toml", 0, out="alone").log.as_posix()
    'alone/log.mcap'
    """
    chosen, begun = _chosen(campaign, cases=cases, seed=seed, fidelity=fidelity)
    folder = optional_path(out) or (begun and begun / f"case-{case}")
    custom = plugins.load(filter, detector)
    if begun:
        store.require_plugins(begun, custom.labels())
    return run.run_case(chosen, case, variant, folder, on_progress, custom)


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
    try:
        check(campaign)
    except InputError as error:
        raise InputError(f"{file or campaign.name}: {error}") from None
    return campaign, begun
