from contextlib import ExitStack
from typing import Annotated

import typer

import groundsim
from groundsim.cli.output import JsonFlag, print_json, print_table, progress, say
from groundsim.public.calls import OnProgress


def command(
    kills: Annotated[int, typer.Option(help="SIGKILLs at random moments.")] = 1000,
    malformed: Annotated[int, typer.Option(help="Packets and cycles to be refused.")] = 1_000_000,
    wild: Annotated[int, typer.Option(help="Commands and cycles with extreme values.")] = 1000,
    every_byte: Annotated[
        int, typer.Option(metavar="N", help="Cut and flip each file at one byte in N.")
    ] = 1,
    seed: Annotated[int, typer.Option(help="Varies the encounters and all that is drawn.")] = 0,
    json: JsonFlag = False,
) -> None:
    """Kill a flight process, flood it with bad messages, damage its files, and count the faults.

    It starts the process itself, on loopback and in a scratch folder, and takes some minutes.
    Give 0 to leave a trial out. Exits 1 if there is a fault.

    Example: lookout endure --kills 50 --malformed 10000 --wild 500 --every-byte 20
    """
    bars: dict[str, OnProgress] = {}
    with ExitStack() as shown:

        def advance(trial: str, done: int, total: int) -> None:
            if trial not in bars:
                shown.close()
                bars[trial] = shown.enter_context(progress(trial.capitalize()))
            bars[trial](done, total)

        try:
            result = groundsim.endure(
                kills=kills,
                malformed=malformed,
                wild=wild,
                every_byte=every_byte,
                seed=seed,
                on_progress=advance,
            )
        except groundsim.FlightLostError as error:
            typer.echo(f"error: {error}", err=True)
            raise typer.Exit(1) from None
    if json:
        print_json(result.document())
    else:
        say(result.headline(), "")
        rows = [(t.name, f"{t.tried:,}", len(t.faults), t.detail) for t in result.trials]
        print_table(("trial", "tried", "faults", "detail"), rows)
        say(*(f"{each.name}: {fault}" for each in result.trials for fault in each.faults))
    raise typer.Exit(0 if result.passed else 1)
