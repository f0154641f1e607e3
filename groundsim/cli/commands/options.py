from pathlib import Path
from typing import Annotated

import typer

import groundsim
from groundsim.cli.output import JsonFlag, print_json, print_table, progress, say, warn


def command(
    log: Annotated[Path, typer.Argument(help="A run's log, or one from the onboard recorder.")],
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Default: the first avoid.")
    ] = None,
    burn_rtn_mps: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="R T N", help="Also judge this impulse of your own."),
    ] = None,
    burn_at: Annotated[str | None, typer.Option(metavar="TIME", help="When it is flown.")] = None,
    json: JsonFlag = False,
) -> None:
    """Show what could have been done: burn now, burn later, separate or wait. Best first.

    Example: lookout options runs/near-miss-1/log.mcap --at 2027-01-17T12:00
    """
    from groundsim.review import decisions

    with progress("Reading the log, %") as advance:
        result = groundsim.options(
            log,
            at=at,
            burn_rtn_mps=burn_rtn_mps,
            burn_at=burn_at,
            on_progress=advance,
            on_warning=warn,
        )
    if json:
        print_json(result.document())
        return
    say(result.headline(), "")
    print_table(decisions.HEADINGS, [decisions.option_row(each) for each in result.options])
    say("", "Times are UTC. The box column is the least margin to its edge over the next week.")
    if result.separation:
        say("", decisions.advice_sentence(result.separation))
