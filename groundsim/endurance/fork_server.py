"""A program that imports flight once, then forks it and kills it to order.

A start takes milliseconds in place of seconds. Only its own child is signalled, and only before
it is reaped, so no other process can be hit. Orders come a line each, and it ends with its input.

multiprocessing's own fork server was tried. Each child runs the caller's script again, so one that
calls `groundsim.endure` outside a `__main__` guard fails.
"""

import gc
import json
import os
import select
import signal
import sys
import time
import traceback

from flight.common.tuning import tune_process

LOOK_S = 0.05  # for a child that has ended unasked


def main() -> None:
    tune_process()
    _warm_up()
    child, lifeline = 0, os.pipe()
    with open(0, "rb", buffering=0) as orders:
        while True:
            if not select.select([orders], [], [], LOOK_S)[0]:
                if child and (ended := os.waitpid(child, os.WNOHANG))[0]:
                    child = 0
                    _tell(ended[1], ordered=False)
                continue
            if not (line := orders.readline()):
                break
            arguments, delays_s = json.loads(line)
            child = child or _fork(arguments, lifeline)
            for delay_s in delays_s:
                time.sleep(delay_s)
                os.kill(child, signal.SIGKILL)
                status = os.waitpid(child, 0)[1]
                _tell(status, ordered=os.waitstatus_to_exitcode(status) == -signal.SIGKILL)
                child = _fork(arguments, lifeline)
    if child:
        _stop(child)


def _warm_up() -> None:
    """All that is the same in every start, and opens no socket or thread."""
    import flight.process
    import flight.shell.server  # noqa: F401
    from flight.interface.dictionary.catalogue import dictionary_hash
    from flight.shell.log.records import FLIGHT_TOPICS
    from flight.shell.log.schemas import json_schema

    dictionary_hash()
    for kind in FLIGHT_TOPICS:
        json_schema(kind)
    gc.freeze()  # or each child's collector would copy every page


def _fork(arguments: list[str], lifeline: tuple[int, int]) -> int:
    from flight import process

    if child := os.fork():
        return child
    code = 1
    try:
        # Flight stops when this pipe closes, as it does if the fork server is itself killed.
        os.dup2(lifeline[0], 0)
        os.close(lifeline[1])
        sys.argv[1:] = [*arguments, "--exit-with-stdin"]
        process.main()
        code = 0
    except SystemExit:
        code = 2
    except BaseException:
        traceback.print_exc()
    os._exit(code)


def _stop(child: int) -> None:
    os.kill(child, signal.SIGTERM)
    for _ in range(100):
        if os.waitpid(child, os.WNOHANG)[0]:
            return
        time.sleep(LOOK_S)
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)


def _tell(status: int, ordered: bool) -> None:
    ending = {"code": os.waitstatus_to_exitcode(status), "ordered": ordered}
    os.write(1, json.dumps(ending).encode() + b"\n")


if __name__ == "__main__":
    main()
