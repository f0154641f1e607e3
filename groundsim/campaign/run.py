"""A whole campaign, or one of its cases alone."""

from pathlib import Path

from msgspec import Struct, structs

from flight import __version__
from flight.common import settings
from flight.common.errors import InputError
from flight.shell.plugins import OURS, Plugins
from groundsim.campaign import page, slot_tables, tables
from groundsim.campaign.cluster import connect, fly_indices
from groundsim.campaign.draw import draw_flight, scenario_of
from groundsim.campaign.flying import fly_case
from groundsim.campaign.score import Crash, Score
from groundsim.campaign.slot_tally import SlotTally, Where, slot_tally
from groundsim.campaign.spec import Campaign, variant_name
from groundsim.campaign.store import CASES, Store
from groundsim.campaign.tally import Tally, tally
from groundsim.public.calls import OnProgress, OnWarning, quiet
from groundsim.public.results import Lines, Row, Table, Tabular
from groundsim.review.log.records import Run
from groundsim.review.report import write_report
from groundsim.simulation.closed_loop.run import LOG, REPORT, claimed_folder
from groundsim.station.logbook import Logbook


class CampaignResult(Tabular, Struct, frozen=True):
    folder: Path
    report: Path
    tallies: list[Tally]  # one for each variant
    crashed: int  # cases, in any variant
    warnings: list[str]
    slots: list[dict[Where, SlotTally]] = []  # for each variant, if its cases keep station
    campaign: Campaign | None = None  # as it was flown

    def headline(self) -> str:
        return page.banner(self.campaign, self.tallies, self.slots).headline

    def rows(self) -> list[Row]:
        return [{"design": each.name, **each.counts()} for each in self.tallies]

    def document(self) -> dict[str, object]:
        """What `lookout campaign --json` prints. The outer counts are the first variant's."""
        return {
            **self.tallies[0].counts(),
            "crashed": self.crashed,
            "variants": self.rows(),
            "folder": self.folder,
            "csv": self.folder / CASES,
            "report": self.report,
            "slot": [
                {"design": design.name, "where": dict(where), **each.figures()}
                for design, tallies in zip(self.tallies, self.slots, strict=False)
                for where, each in tallies.items()
            ],
        }

    def text(self) -> Lines:
        yield from (self.headline(), "")
        if (campaign := self.campaign) and self.slots[0]:
            for design, slot in zip(self.tallies, self.slots, strict=True):
                for table in slot_tables.slot_tables(campaign, slot)[0]:
                    yield f"{table.title}: {design.name}" if campaign.sweep else table.title
                    yield from (Table(table.headings, table.rows), "")
            yield slot_tables.NOTE
        else:
            rates = tables.rates(self.tallies)
            yield from (Table(rates.headings, rates.rows), rates.summary)
        yield from ("", f"Cases:  {self.folder / CASES}", f"Report: {self.report}")


class CaseResult(Tabular, Struct, frozen=True):
    score: Score
    log: Path
    report: Path

    def headline(self) -> str:
        return tables.told(self.score)

    def rows(self) -> list[Row]:
        nested = ("predictions", "slot")
        return [{k: v for k, v in structs.asdict(self.score).items() if k not in nested}]

    def text(self) -> Lines:
        yield from (self.headline(), f"Log:    {self.log}", f"Report: {self.report}")


def run_campaign(
    campaign: Campaign,
    folder: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    on_case: OnProgress = quiet,
    on_warning: OnWarning = quiet,
    plugins: Plugins = OURS,
) -> CampaignResult:
    """Fly the cases that `folder` lacks, then write its table and its report.

    The campaign must have passed `draw.check`.
    """
    with Store(folder, campaign, plugins.labels()) as store:
        warnings = []
        if missing := store.missing():
            if store.begun_by != __version__:
                warnings.append(f"Lookout {store.begun_by} began this, and {__version__} ends it")
                on_warning(warnings[0])
            with connect(workers and min(workers, len(missing)), scheduler) as client:
                results = fly_indices(campaign, missing, client, plugins)
                for done, result in enumerate(results, campaign.cases - len(missing) + 1):
                    store.add(result)
                    on_case(done, campaign.cases)
        tallies = tally(campaign, store)
        crashed = sum(any(isinstance(run, Crash) for run in each.runs) for each in store)
        tables.write_cases(folder / CASES, campaign, store)
        slots = [slot_tally(campaign, store, variant) for variant in range(len(tallies))]
        report = page.write_page(folder, campaign, tallies, slots, plugins.references())
    return CampaignResult(folder, report, tallies, crashed, warnings, slots, campaign)


def run_case(
    campaign: Campaign,
    index: int,
    variant: int,
    out: Path | None,
    on_cycle: OnProgress = quiet,
    plugins: Plugins = OURS,
) -> CaseResult:
    """Fly one case here, exactly as the campaign does, into a log and a report."""
    variants = campaign.variants()
    for flag, asked, count in (
        ("case", index, campaign.cases),
        ("variant", variant, len(variants)),
    ):
        if not 0 <= asked < count:
            raise InputError(f"`{flag}` {asked}: this campaign's are numbered 0 to {count - 1}")
    case, craft = draw_flight(campaign, index)
    scenario = scenario_of(campaign, case.values, variants[variant])
    name = f"{campaign.name}-case-{index}"
    with claimed_folder(name, out) as folder, Logbook(folder / LOG, scenario.start_s) as log:

        def record(time_s: float, records: list[Struct]) -> None:
            log.time_s = time_s
            log.add(*records)
            log.commit()
            on_cycle(round((time_s - scenario.start_s) / scenario.cadence_s) + 1, scenario.cycles)

        design = variant_name(variants[variant]) if campaign.sweep else ""
        log.add(Run(name, scenario.seed, __version__, settings.to_table(scenario), design=design))
        drawn = None if variant else craft  # it is the first variant's
        score = fly_case(scenario, campaign.fidelity, campaign.safe_m, record, drawn, plugins)
    return CaseResult(score, folder / LOG, write_report(folder / LOG, folder / REPORT))
