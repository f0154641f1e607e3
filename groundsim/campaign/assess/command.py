"""Whether Lookout is worth flying in one slot."""

from typing import Annotated

from msgspec import structs

from flight.common import settings
from groundsim.campaign.assess import page
from groundsim.campaign.assess.cases import MAX_HITS, campaign_of
from groundsim.campaign.assess.result import Assessment, assessment
from groundsim.campaign.assess.screening import Screening
from groundsim.campaign.command import MAX_WORKERS, begin
from groundsim.campaign.draw import check
from groundsim.campaign.run import run_campaign
from groundsim.campaign.store import Store
from groundsim.public.arguments import Address, Changes, File, OnStart, assignments
from groundsim.public.calls import OnProgress, OnWarning, public, quiet, warn
from groundsim.public.limits import Within
from groundsim.public.results import Lines, Table
from groundsim.simulation.scenarios import chosen_scenario
from groundsim.simulation.world.scenario import Scenario

GROUND = "ground."  # opens a key of ground screening, among those of the scenario
PAGE = "assess.html"


class AssessResult(Assessment, frozen=True):
    def text(self) -> Lines:
        table = page.comparison(self)
        yield from (self.headline(), "", Table(table.headings, table.rows), "")
        yield from (table.summary, page.risk_note(self))
        if as_well := page.ground_does_as_well(self):
            yield from ("", "Where ground screening does as well:", *(f"- {x}" for x in as_well))
        yield from ("", f"Page: {self.page}")


@public
def assess(
    scenario: File | Scenario,
    *,
    cases: Annotated[int, Within(1, MAX_HITS)] = 120,
    seed: int = 0,
    changes: Changes = (),
    mission_years: Annotated[float, Within(0.1, 100)] = 15.0,
    workers: Annotated[int | None, Within(1, MAX_WORKERS)] = None,
    scheduler: Address = None,
    out: File | None = None,
    on_start: OnStart = quiet,
    on_progress: OnProgress = quiet,
    on_warning: OnWarning = warn,
) -> AssessResult:
    """Should we fly this? Fly a slot's hits with no guard, ground screening and Lookout.

    Args:
        scenario: Your slot and rig: a TOML file, or a shipped scenario's name.
        cases: Hits, each flown under every guard.
        seed: The master seed.
        changes: Change a scenario key, or ground.KEY of ground screening.
        mission_years: For the residual risk.
        workers: Local processes. Default: one a core.
        scheduler: Use this dask cluster instead.
        out: A folder, which is resumed if it was begun. Default: a new one in runs/.

    Returns:
        A row for each guard. It is a campaign, so a script must call this under
        `if __name__ == "__main__"`.

    Example:
        lookout assess shared-slot --set rig=two-fisheyes

    >>> result = groundsim.assess("near-miss", cases=1, workers=1, out="case")
    >>> [row["guard"] for row in result.rows()], result.page.as_posix()
    (['none', 'ground', 'lookout'], 'case/assess.html')
    """
    wanted = assignments(changes)
    theirs = [each.removeprefix(GROUND) for each in wanted if each.startswith(GROUND)]
    ours = [each for each in wanted if not each.startswith(GROUND)]
    table = settings.assign(settings.to_table(Screening()), theirs)
    chosen = chosen_scenario(scenario, ours)
    campaign = campaign_of(chosen, cases, seed, settings.convert(table, Screening, "ground"))
    check(campaign)
    with begin(campaign, out, lambda _, at: on_start(chosen.name, at)) as folder:
        run_campaign(campaign, folder, workers, scheduler, on_progress, on_warning)
    with Store(folder, campaign) as store:
        result = assessment(store, folder / PAGE, mission_years)
    if crashed := result.crashed:
        on_warning(f"{crashed} crashed, and are left out; campaign.html in {folder} says why")
    page.write_page(result, campaign)
    return AssessResult(**structs.asdict(result))
