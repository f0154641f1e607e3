"""Whether Lookout is worth flying in one slot."""

from collections.abc import Callable
from pathlib import Path

from flight.common import settings
from groundsim.campaign.assess import run
from groundsim.campaign.assess.cases import campaign_of
from groundsim.campaign.assess.result import Assessment
from groundsim.campaign.assess.screening import Screening
from groundsim.campaign.command import MAX_WORKERS
from groundsim.campaign.draw import check
from groundsim.public.arguments import Changes, File, assignments, optional_path
from groundsim.public.calls import OnProgress, OnWarning, public, quiet, warn
from groundsim.public.limits import require_within
from groundsim.simulation.closed_loop.run import fresh_folder
from groundsim.simulation.world.scenario import Scenario, load_scenario, with_changes

GROUND = "ground."  # opens a key of the ground's guard, among those of the scenario


@public()
def assess(
    scenario: File | Scenario,
    *,
    cases: int = 120,
    seed: int = 0,
    changes: Changes = (),
    mission_years: float = 15.0,
    workers: int | None = None,
    scheduler: str | None = None,
    out: File | None = None,
    on_start: Callable[[str, Path], None] = quiet,
    on_progress: OnProgress = quiet,
    on_warning: OnWarning = warn,
) -> Assessment:
    """Fly a slot's hits with no guard, under ground screening and under Lookout, and write a page.

    `cases` is the number of hits. `changes` take the scenario's keys, and those of the
    [ground's guard](campaigns.md#the-grounds-guard). It is a campaign: `out` is resumed if it was
    begun, and a script must call this under `if __name__ == "__main__"`. There is a row for each
    guard.

    >>> result = groundsim.assess("near-miss", cases=1, workers=1, out="case")
    >>> [row["guard"] for row in result.rows()], result.page.as_posix()
    (['none', 'ground', 'lookout'], 'case/assess.html')
    """
    require_within("--mission-years", mission_years, 0.1, 100)
    if workers is not None:
        require_within("--workers", workers, 1, MAX_WORKERS)
    wanted = assignments(changes)
    theirs = [each.removeprefix(GROUND) for each in wanted if each.startswith(GROUND)]
    ours = [each for each in wanted if not each.startswith(GROUND)]
    table = settings.assign(settings.to_table(Screening()), theirs)
    if isinstance(scenario, Scenario):
        chosen = with_changes(scenario, ours, scenario.name, Path())
    else:
        chosen = load_scenario(scenario if isinstance(scenario, str) else Path(scenario), ours)
    campaign = campaign_of(chosen, cases, seed, settings.convert(table, Screening, "--set ground"))
    check(campaign)
    folder = optional_path(out) or fresh_folder(campaign.name)
    on_start(chosen.name, folder)
    return run.assess(campaign, folder, mission_years, workers, scheduler, on_progress, on_warning)
