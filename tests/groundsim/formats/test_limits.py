"""Input past each reader's limit is refused by a process that has little memory to spare."""

import bz2
import gzip
import subprocess
import sys
import tarfile
import zipfile

import numpy as np
import pytest
import tifffile
from astropy.io import fits

SPARE_MIB = 100
READER = f"""
import resource, sys, pathlib, psutil
import groundsim.formats.images.fits, groundsim.formats.images.tiff
from flight.common.errors import InputError
from flight.common.settings import read_toml
from flight.shell.link.security import load_client_keys
from groundsim.formats.tables import burns
from groundsim.formats.ephemerides import reader as ephemeris
from groundsim.formats.elements import sizes
from groundsim.formats.calibration.reader import read_calibration
from groundsim.formats.elements.catalogue import read_catalogue
from groundsim.formats.ccsds.cdm import read_cdms
from groundsim.formats.images.reader import read_image
from groundsim.formats.radio.sigmf import read_recording
from groundsim.review.log import read_log
from groundsim.tools.track import filtering as track
from groundsim.tools.track.tdm import read_sightings

read_burns = lambda path: burns.read_burns(path, ("", 0), print)
read_ephemeris = lambda path: ephemeris.read_ephemeris(path, print)
read_diameters_m = lambda path: sizes.read_diameters_m(path, print)
read_observations = lambda path: track.read_observations(path, print)
read_tdm = lambda path: read_sightings(path, 110, print)
read_key = lambda path: load_client_keys(path, path)

cap = psutil.Process().memory_info().vms + {SPARE_MIB} * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in map(pathlib.Path, sys.argv[1:]):
    try:
        print("read", globals()["read_" + path.stem.partition("-")[0]](path))
    except InputError as error:
        print(error)
"""


def hollow(mib, head=b""):
    def write(path):
        with path.open("wb") as file:
            file.write(head)
            file.truncate(mib * 2**20 + 1)

    return write


def text(content):
    return lambda path: path.write_text(content)


def swelling(packer):
    """A file of a few MB that unpacks to 4 GiB."""
    return lambda path: path.write_bytes(packer.compress(b" " * 2**20) * 4096)


def huge_data(path):
    path.with_suffix(".sigmf-meta").write_text(
        '{"global": {"core:datatype": "ci8", "core:sample_rate": 1}}'
    )
    hollow(64 * 1024)(path)


def huge_member(path):
    member = tarfile.TarInfo("r.sigmf-data")
    member.size = 9 * 2**30
    path.write_bytes(gzip.compress(member.tobuf()))


def many_members(path):
    with zipfile.ZipFile(path, "w") as archive:
        for number in range(1001):
            archive.writestr(str(number), "")


def cube(*sides):
    axes = {f"NAXIS{n}": side for n, side in enumerate(sides, 1)}
    header = fits.Header({"SIMPLE": True, "BITPIX": 16, "NAXIS": len(sides), **axes})
    return hollow(2 * np.prod(sides) // 2**20 + 1, header.tostring().encode())


ALIASES = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
PAST_THE_LIMIT = {
    "toml": (hollow(1), "1 MiB"),
    "cdms": (hollow(16), "16 MiB"),
    "cdms-kvn": (text("COMMENT\n" * 2**18), "1 MiB"),
    "cdms-rows": (text("TCA,SAT1_X\n" + "1,2\n" * 2001), "2,000 rows"),
    "ephemeris": (hollow(128), "128 MiB"),
    "ephemeris.gz": (swelling(gzip), "128 MiB"),
    "ephemeris.bz2": (swelling(bz2), "128 MiB"),
    "ephemeris-rows": (text("time,x_ecf_m\n" + "10,20\n" * 2_000_000), "500,000 rows"),
    "ephemeris-aligned": (text("ECF X Y Z m\n" + "1 0:00 1\n" * 2_000_000), "500,000 rows"),
    "burns": (text("time\n" + "1\n" * 10_001), "10,000 rows"),
    "diameters_m": (hollow(256), "256 MiB"),
    "observations": (text("time,range_m\n" + "10,20\n" * 2_000_000), "500,000 rows"),
    "observations-wide": (text("time,range_m\n" + "," * 10**7), "1,000,000 characters"),
    "tdm": (hollow(256), "256 MiB"),
    "tdm-kvn": (text("RANGE=1 1\n" * 1_500_001), "1,500,000 measurements"),
    "tdm-xml": (text("<tdm>" + "<observation/>" * 1_500_001), "1,500,000 measurements"),
    "key": (hollow(1), "64 KiB"),
    "catalogue": (hollow(256), "256 MiB"),
    "catalogue-sets": (text("<ndm>" + "<segment/>" * 10**6), "500,000 element sets"),
    "calibration": (hollow(4), "4 MiB"),
    "calibration-aliases": (text(ALIASES), "100,000 tables"),
    "image": (hollow(513, b"P5"), "513 MiB"),
    "image.tif": (lambda path: tifffile.imwrite(path, shape=(9000, 9000), dtype="u2"), "67 mega"),
    "image.fits": (cube(9000, 9000), "67 mega"),
    "image-cube": (cube(512, 512, 1001), "1,000 images"),
    "recording.sigmf-meta": (hollow(64), "64 MiB"),
    "recording-long.sigmf-data": (huge_data, "64 GiB"),
    "recording.gz": (huge_member, "8 GiB"),
    "recording.zip": (many_members, "1,000 members"),
}


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    """One process reads them all, since its imports take longer than its refusals."""
    folder = tmp_path_factory.mktemp("limits")
    for name, (write, _) in PAST_THE_LIMIT.items():
        write(folder / name)
    (folder / "log").mkdir()
    hollow(256)(folder / "log/00000001.mcap")
    (folder / "log/00000002.mcap").touch()
    names = [*PAST_THE_LIMIT, "log"]
    command = [sys.executable, "-c", READER, *(folder / name for name in names)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return dict(zip(names, done.stdout.splitlines(), strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("name", PAST_THE_LIMIT)
def test_each_reader_refuses_under_a_memory_cap_and_states_its_limit(said, name):
    assert f"{name}: " in said[name] and f"limit of {PAST_THE_LIMIT[name][1]}" in said[name]


def test_a_recorders_file_of_zeros_is_not_read_whole(said):
    assert "00000001.mcap: " in said["log"]
