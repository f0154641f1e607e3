"""Image files written by OpenCV, by Astropy and byte by byte."""

import struct
import zlib

import cv2
import numpy as np
import pytest
from astropy.io import fits

from flight.common.errors import InputError
from groundsim.formats.images.reader import find_images, read_image

COUNTS = np.random.default_rng(0).integers(0, 4000, (40, 56), np.uint16)


def written(path, values):
    if ".fits" in path.name:
        fits.writeto(path, np.moveaxis(values, 2, 0) if values.ndim == 3 else values)
    else:
        assert cv2.imwrite(str(path), values)
    return path


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("suffix", ["png", "tiff", "pnm", "fits", "fits.gz"])
def test_counts_come_back_exactly(tmp_path, suffix, bits, colour):
    grey = COUNTS if bits == 16 else COUNTS.astype(np.uint8)
    picture = read_image(
        written(tmp_path / f"a.{suffix}", np.dstack([grey] * 3) if colour else grey)
    )
    assert np.array_equal(picture.pixels, grey)
    assert picture.full_scale == 2**bits - 1


def test_a_file_is_known_by_its_content(tmp_path):
    smooth = cv2.GaussianBlur(COUNTS.astype(np.uint8), (0, 0), 3)
    path = written(tmp_path / "a.jpg", smooth).rename(tmp_path / "ä b.png")
    assert read_image(path).pixels == pytest.approx(smooth, abs=3)


def test_a_jpeg_ends_where_its_own_picture_does(tmp_path):
    whole = written(tmp_path / "a.jpg", COUNTS.astype(np.uint8)).read_bytes()
    (tmp_path / "a.jpg").write_bytes(whole + b"a phone's video \xff\xda")
    assert read_image(tmp_path / "a.jpg").pixels.shape == COUNTS.shape
    with_thumbnail = whole[:2] + b"\xff\xe9\0\4\xff\xd9" + whole[2:]
    (tmp_path / "a.jpg").write_bytes(with_thumbnail[:-200])
    with pytest.raises(InputError, match=r"is cut short$"):
        read_image(tmp_path / "a.jpg")


def test_the_full_scale_of_twelve_bits(tmp_path):
    stretched = read_image(written(tmp_path / "stretched.png", COUNTS * 16))
    assert (stretched.pixels.max(), stretched.full_scale) == (COUNTS.max(), 4095)
    assert read_image(written(tmp_path / "plain.png", COUNTS), bits=12).full_scale == 4095
    (tmp_path / "a.pgm").write_bytes(b"P5 # raw\n56 40\n4095\n" + COUNTS.astype(">u2").tobytes())
    assert read_image(tmp_path / "a.pgm").full_scale == 4095


def test_fits_floats_with_gaps_in_an_extension(tmp_path):
    values = COUNTS / 7 - 30
    values[3, 4] = np.nan
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(values)]).writeto(tmp_path / "a.fits")
    picture = read_image(tmp_path / "a.fits")
    assert np.corrcoef(picture.pixels[4:].ravel(), COUNTS[4:].ravel())[0, 1] > 0.999999
    assert picture.pixels.max() < 0.95 * picture.full_scale


@pytest.mark.parametrize("share", [0.01, 0.5])
@pytest.mark.parametrize("suffix", ["png", "tiff", "pgm", "jpg", "fits", "fits.gz"])
def test_a_cut_file_is_refused_by_name(tmp_path, suffix, share):
    path = written(tmp_path / f"a.{suffix}", COUNTS.astype(np.uint8) if suffix == "jpg" else COUNTS)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=f"a.{suffix}: "):
        read_image(path)


def png_chunk(kind, data):
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


HUGE_PNG = png_chunk(b"IHDR", struct.pack(">IIB4x", 60000, 60000, 8))
HUGE_PNG += png_chunk(b"IDAT", b"") + png_chunk(b"IEND", b"")
HUGE_JPEG = struct.pack(">HBHH4B", 11, 8, 60000, 60000, 1, 1, 17, 0) + b"\xff\xda\0\2\xff\xd9"
HUGE_TIFF = struct.pack("<IH", 8, 2) + b"".join(
    struct.pack("<HHII", tag, 4, 1, 60000) for tag in (256, 257)
)
HUGE_FITS = {"SIMPLE": True, "BITPIX": 16, "NAXIS": 2, "NAXIS1": 60000, "NAXIS2": 60000}
OVER = "60000 x 60000 pixels is over the limit"
REFUSED = {
    "png": (b"\x89PNG\r\n\x1a\n" + HUGE_PNG, OVER),
    "tiff": (b"II*\0" + HUGE_TIFF, OVER),
    "pgm": (b"P5 60000 60000 255\n", OVER),
    "jpg": (b"\xff\xd8\xff\xc0" + HUGE_JPEG, OVER),
    "fits": (fits.Header(HUGE_FITS).tostring().encode(), OVER),
    "flipped": (b"\x89PNG\r\n\x1a\n" + HUGE_PNG.replace(b"\xea", b"\xeb"), ".* is damaged"),
    "flipped late": (b"\x89PNG\r\n\x1a\n" + HUGE_PNG.replace(b"IDAT5", b"IDAT6"), ".* damaged"),
    "tiny": (b"P5 4 4 255\n" + bytes(16), "4 x 4 pixels is under"),
    "empty": (b"", "is empty"),
    "html": (b"<html>", "is not a PNG"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_a_file_is_refused_on_its_header(tmp_path, kind):
    data, cause = REFUSED[kind]
    (tmp_path / kind).write_bytes(data)
    with pytest.raises(InputError, match=f"{kind}: {cause}"):
        read_image(tmp_path / kind)


def test_a_folder_gives_its_images_in_natural_order(tmp_path):
    with pytest.raises(InputError, match="holds no images"):
        find_images([tmp_path], pytest.fail)
    for name in ("f10.PNG", "f2.fits", "._f2.fits", "labels.csv"):
        (tmp_path / name).touch()
    assert [path.name for path in find_images([tmp_path], pytest.fail)] == ["f2.fits", "f10.PNG"]
