import shlex
import signal
from pathlib import Path
from typing import Annotated

import typer

from flight.common.errors import InputError
from groundsim.cli.output import INTERRUPTED, JsonFlag, print_json, print_table, progress, say, warn


def command(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="A TOML file, a folder to resume, or slot-life. Default: hourly frames."
        ),
    ] = None,
    cases: Annotated[int | None, typer.Option(help="How many. Default: the file's.")] = None,
    seed: Annotated[int | None, typer.Option(help="The master seed.")] = None,
    fidelity: Annotated[str | None, typer.Option(metavar="fast|pixels")] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=1024, help="Local processes. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this dask cluster instead.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Resumed if it was begun. Default: a new one in runs/."),
    ] = None,
    case: Annotated[
        int | None, typer.Option(help="Fly this case alone, with a full log and report.")
    ] = None,
    variant: Annotated[int, typer.Option(help="Which swept design, for --case.")] = 0,
    json: JsonFlag = False,
) -> None:
    """Fly many dispersed cases, and count missed collisions and needless burns.

    Example: lookout campaign --cases 40 --out trial
    """
    from groundsim.campaign import page, run, slot_tables, spec, store, tables
    from groundsim.campaign.draw import check
    from groundsim.simulation.closed_loop.run import fresh_folder

    given = {"cases": cases, "seed": seed, "fidelity": fidelity}
    changes = {key: value for key, value in given.items() if value is not None}
    if file and file.is_dir():
        campaign = store.stored_campaign(file, **changes)
        out = out or (file if case is None else file / f"case-{case}")
    else:
        campaign = spec.load_campaign(file, **changes)
    try:
        check(campaign)
    except InputError as error:
        raise InputError(f"{file or campaign.name}: {error}") from None

    if case is not None:
        with progress(f"Flying case {case}") as advance:
            flown = run.run_case(campaign, case, variant, out, advance)
        if json:
            print_json(flown)
        else:
            say(tables.told(flown.score), f"Log:    {flown.log}", f"Report: {flown.report}")
        return

    folder = out or fresh_folder(campaign.name)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with progress(f"Flying {campaign.name}") as advance:
            result = run.run_campaign(campaign, folder, workers, scheduler, advance)
    except KeyboardInterrupt:
        warn(f"interrupted; resume with: lookout campaign {shlex.quote(str(folder))}")
        raise typer.Exit(INTERRUPTED) from None
    for each in result.warnings:
        warn(each)
    if json:
        print_json(result.document())
        return
    if result.slots[0]:
        say(slot_tables.headline(campaign, result.slots[0], result.crashed), "")
        for design, slot in zip(result.tallies, result.slots, strict=True):
            for table in slot_tables.slot_tables(campaign, slot)[0]:
                say(f"{table.title}: {design.name}" if campaign.sweep else table.title)
                print_table(table.headings, table.rows)
                say("")
        say(slot_tables.NOTE)
    else:
        rates = tables.rates(result.tallies)
        say(page.headline(result.tallies[0]), "")
        print_table(rates.headings, rates.rows)
        say(rates.summary)
    say("", f"Cases:  {folder / store.CASES}", f"Report: {result.report}")
