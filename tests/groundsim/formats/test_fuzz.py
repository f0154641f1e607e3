"""Every reader, given damaged files, answers or raises `InputError` with the file's name.

LOOKOUT_FUZZ_CASES sets how many are tried of each sample.
"""

import json
import os
import random
import re
import shutil

import cv2
import numpy as np
import pytest
import tifffile
from astropy.io import fits

from flight.common.errors import InputError
from flight.common.settings import load
from flight.core.parameters import Parameters
from flight.interface.dictionary.commands import ApproveBurn
from flight.shell.cameras.pictures import read_picture
from flight.shell.link import codec
from flight.shell.link.security import load_client_keys, make_keys
from flight.shell.log.records import End
from flight.shell.log.writer import LogWriter
from groundsim.formats.calibration.reader import read_calibration
from groundsim.formats.ccsds.cdm import read_cdms
from groundsim.formats.dictionary.plain_packets import decode_command
from groundsim.formats.elements.catalogue import read_catalogue
from groundsim.formats.elements.sizes import read_diameters_m, read_spans_m
from groundsim.formats.ephemerides.reader import read_ephemeris
from groundsim.formats.images.reader import find_images, read_image
from groundsim.formats.radio.sigmf import read_recording
from groundsim.formats.tables.burns import read_burns
from groundsim.review.log.reader import read_log
from groundsim.review.log.records import TOPICS
from groundsim.station.commands import parse_command
from groundsim.tools.track.filtering import read_observations
from groundsim.tools.track.tdm import read_sightings
from tests.groundsim.formats.calibration import test_calibration, test_lenses
from tests.groundsim.formats.ccsds import test_cdm_syntax as flat
from tests.groundsim.formats.ccsds import test_tdm as tdm
from tests.groundsim.formats.ccsds.test_cdm import QUICK_PASS, as_xml
from tests.groundsim.formats.elements import test_catalogue as sets
from tests.groundsim.formats.ephemerides import test_ephemerides
from tests.groundsim.formats.images import test_stacks
from tests.groundsim.formats.radio import test_archives
from tests.groundsim.review.log.test_rewritten import rewritten

CASES = int(os.environ.get("LOOKOUT_FUZZ_CASES", 40))
WORDS = [
    *(b"", b"0", b"-1", b"nan", b"1e999", b"1e308", b"9" * 5000, b"null", b"true", b"[]", b"{}"),
    *(b'"', b"[" * 2000, b"\n", b",", b"=", b"\xff\xff\xff\x7f", "\u00b2\u0663".encode()),
]
OEM = """CCSDS_OEM_VERS = 2.0
META_START
OBJECT_NAME = OURS
CENTER_NAME = EARTH
REF_FRAME = EME2000
TIME_SYSTEM = UTC
META_STOP
2027-03-04T00:00:00 42164.0 0.0 0.0 0.0 3.0747 0.0
2027-03-04T00:01:00 42163.6 184.5 0.0 -0.0135 3.0746 0.0
"""
SEEN = "azimuth_deg,elevation_deg,range_km\n"
PIXELS = test_stacks.FRAMES[:2, :16, :16]


def quietly(read, *more):
    return lambda path: read(path, *more, [].append)


def images(path):
    return [read_image(each) for each in find_images([path], print)]


def recording(path):
    return [each.read(0, 100) for each in read_recording(path).stretches]


def sightings(path):
    return read_sightings(path, 110, [].append)


def key(path):
    make_keys(path.with_suffix(""))


def collection(path):
    test_archives.save_pair(path.parent)


def packed(path):
    test_archives.save_pair(path.parent / "r")
    shutil.make_archive(path.with_suffix(""), path.suffix[1:], path.parent, "r")


def log(**options):
    def write(path):
        writer = LogWriter(path, {kind: TOPICS[kind] for kind in (End, ApproveBurn)})
        writer.write(1.8e9, ApproveBurn(1))
        writer.close()
        if options:
            rewritten(path, **options).replace(path)

    return write


def drawn(path):
    cv2.imwrite(str(path), PIXELS[0].astype(np.uint8))


SAMPLES = {
    "a.cdm": (read_cdms, QUICK_PASS),
    "cdm.xml": (read_cdms, as_xml(QUICK_PASS)),
    "cdm.json": (read_cdms, flat.FORMS["json"]),
    "cdm.csv": (read_cdms, flat.FORMS["csv"]),
    **{f"sets.{f}": (read_catalogue, sets.FORMS[f]) for f in ("3le", "json", "kvn", "xml", "csv")},
    "a.oem": (quietly(read_ephemeris), OEM),
    **{name: (quietly(read_ephemeris), text) for name, text in test_ephemerides.SHORT.items()},
    "a.tdm": (sightings, tdm.with_keys("RANGE_UNITS = km", "RANGE_MODULUS = 0")),
    "tdm.xml": (sightings, tdm.XML),
    "a.key_secret": (lambda path: load_client_keys(path, path), key),
    "burns.csv": (
        quietly(read_burns, ("A", 1)),
        "time,dv_r_mps,dv_t_mps,dv_n_mps\n2027-03-04T01:00Z,0,0.1,2\n",
    ),
    "sizes.csv": (quietly(read_diameters_m), "norad_cat_id,diameter_m\n90001,35\n"),
    "mjd.csv": (quietly(read_observations), f"mjd,object,{SEEN}61468.5,A,1,2,3\n"),
    "date.csv": (quietly(read_observations), f"date,time,{SEEN}2027-03-04,12:00:00,1,2,3\n"),
    "spans.csv": (quietly(read_spans_m), "norad,span_m\n90001,35\n"),
    "ros.yaml": (read_calibration, test_calibration.ROS),
    "camchain.yaml": (read_calibration, test_lenses.KALIBR),
    "ost.txt": (read_calibration, test_lenses.OST),
    "cameras.txt": (read_calibration, test_lenses.COLMAP),
    "transforms.json": (read_calibration, json.dumps(test_lenses.PINHOLES["nerfstudio, by frame"])),
    "flight.toml": (lambda path: load(path, Parameters), "[[cameras]]\nfocal_px = 900\nbits = 8\n"),
    **{f"a.{kind}": (read_picture, drawn) for kind in ("png", "jpg", "bmp", "pgm", "tif")},
    "pages.tif": (images, lambda path: tifffile.imwrite(path, PIXELS, compression="lzw")),
    "a.dng": (images, lambda path: test_stacks.write_dng(path, PIXELS[0], True)),
    "a.fits": (images, lambda path: fits.writeto(path, PIXELS)),
    "pair.sigmf-collection": (recording, collection),
    "r.tar": (recording, packed),
    "r.zip": (recording, packed),
    "a.mcap": (read_log, log()),
    "loose.mcap": (read_log, log(use_chunking=False)),
}


def damaged(data, rng):
    for _ in range(rng.randint(1, 3)):
        at = int(len(data) * rng.random() ** 2)  # headers come first, and hold most structure
        words = list(re.finditer(rb'"[^"]*"|[\w.+-]+', data[:4000]))
        match rng.randrange(5):
            case 0:
                data = data[:at] + data[at + rng.choice([1, 20, len(data)]) :]
            case 1:
                data = data[:at] + rng.randbytes(count := rng.randint(1, 4)) + data[at + count :]
            case 2:
                data = data[:at] + data[rng.randint(0, at) :]
            case _ if words:
                word = rng.choice(words)
                data = data[: word.start()] + rng.choice(WORDS) + data[word.end() :]
    return data


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_damage_is_read_or_refused_by_name(tmp_path, name):
    (read, sample), path = SAMPLES[name], tmp_path / name
    path.write_text(sample) if isinstance(sample, str) else sample(path)
    read(path)
    whole, rng, refusals = path.read_bytes(), random.Random(name), 0
    for _ in range(CASES):
        path.unlink()  # it may still be mapped
        path.write_bytes(damaged(whole, rng))
        try:
            read(path)
        except InputError as error:
            assert str(tmp_path) in str(error)
            refusals += 1
    assert refusals


def typed(data):
    """All that the console does with a line before it sends it."""
    return codec.encode_command(parse_command(data.decode(errors="replace")), 1)


@pytest.mark.parametrize(
    ("read", "whole"),
    [
        (typed, b"approve-burn plan=1"),
        (typed, b"report-burn burn_time_s=2027-01-16T03:00:00Z dv_rtn_mps=[0,0.02,0]"),
        (typed, b"stage-parameters toml='risk.keep_out_m = 800'"),
        (
            lambda data: decode_command(data + bytes(2)),
            codec.encode_command(ApproveBurn(1), 0)[:-2],
        ),
    ],
    ids=["a number", "a time and a vector", "a text", "the bridge's packet"],
)
def test_a_damaged_command_is_read_or_refused(read, whole):
    read(whole)
    rng, refusals = random.Random(whole), 0
    for _ in range(10 * CASES):
        try:
            read(damaged(whole, rng))
        except (InputError, codec.PacketError):
            refusals += 1
    assert refusals
