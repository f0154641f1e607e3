"""A mark, kept off the state folder's disk, that says the ledger there is up to date.

A disk that has failed cannot record that it has. So the mark is an empty file in memory, which
outlives the process and is taken away before anything goes unsaved. A reboot takes it away too,
which errs on the safe side.
"""

import contextlib
import hashlib
import os
from pathlib import Path

_MEMORY = Path("/dev/shm")


class Witness:
    def __init__(self, folder: Path) -> None:
        name = hashlib.blake2s(os.fsencode(folder.resolve()), digest_size=10).hexdigest()
        self.path = _MEMORY / f"lookout-flight-{os.getuid()}-{name}"

    def vouches(self) -> bool:
        try:
            return self.path.lstat().st_uid == os.getuid()  # anyone may write there
        except OSError:
            return False

    def give(self) -> None:
        with contextlib.suppress(OSError):  # then every restart is taken for a reboot
            os.close(os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600))

    def withdraw(self) -> None:
        with contextlib.suppress(OSError):
            self.path.unlink()
