"""A TIFF file gives the values that were saved in it, however it was saved."""

import io
import logging

import numpy as np
import pytest
import tifffile
from PIL import Image as Picture
from PIL import ImageOps

from edl_fem.case import Image
from edl_fem.errors import InputError
from edl_fem.meshing.readers.image_file import read_labels

STACK = np.random.default_rng(0).integers(0, 3, (6, 8, 10)).astype(np.uint8)
TYPES = ["?", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]
IMAGEJ = {"imagej": True, "metadata": {"axes": "ZYX"}}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "image.tif"


def read(path, voxel_size="1 nm", **keys):
    return read_labels(Image(path, voxel_size, "5 nm", **keys))


def assert_reads_as(path, saved, **keys):
    np.testing.assert_array_equal(read(path, **keys).values.T, saved, strict=True)


def extremes(dtype):
    """The stack, with values that no narrower or differently signed type holds."""
    dtype = np.dtype(dtype)
    if dtype.kind in "iu":
        return np.array([0, np.iinfo(dtype).min + 1, np.iinfo(dtype).max], dtype)[STACK]
    return np.array([0, -0.1, 1000], dtype)[STACK]


def write_with_lzw(path, values, byteorder, **keys):
    """tifffile cannot encode LZW by itself, so Pillow encodes each page's bytes."""
    strips = []
    for page in values.astype(values.dtype.newbyteorder(byteorder)):
        stream = io.BytesIO()
        as_bytes = np.frombuffer(page.tobytes(), np.uint8)[None]
        Picture.fromarray(as_bytes).save(stream, "TIFF", compression="tiff_lzw")
        tags = Picture.open(stream).tag_v2
        strips.append(stream.getvalue()[tags[273][0] :][: tags[279][0]])
    stored = {"shape": values.shape, "dtype": values.dtype, "byteorder": byteorder}
    tifffile.imwrite(path, iter(strips), compression="zlib", **stored, **keys)
    with tifffile.TiffFile(path, mode="r+") as file:
        for page in file.pages:
            page.tags["Compression"].overwrite(5)


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("dtype", TYPES)
def test_every_type_and_byte_order_keeps_its_values(path, dtype, byteorder):
    values = extremes(dtype)
    for photometric in (None, "minisblack", "miniswhite"):
        tifffile.imwrite(path, values, byteorder=byteorder, photometric=photometric)
        assert_reads_as(path, values)


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("dtype", TYPES[1:])
def test_lzw_keeps_the_values_or_names_the_package_that_it_needs(path, dtype, byteorder):
    values = extremes(dtype)
    write_with_lzw(path, values, byteorder)
    try:
        assert_reads_as(path, values)
    except InputError as error:
        assert dtype in ("u8", "i8", "f2", "f8") or (byteorder == ">" and dtype not in "u1 u2")
        assert "pip install imagecodecs" in str(error)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_the_photometric_tag_does_not_invert_a_compressed_file(path, dtype):
    write_with_lzw(path, extremes(dtype), "<", photometric="miniswhite")
    assert_reads_as(path, extremes(dtype))


@pytest.mark.parametrize(
    ("mode", "compression"),
    [
        *[(mode, "tiff_lzw") for mode in ("1", "L", "P", "LA", "RGB", "RGBA", "I", "F")],
        *[("L", name) for name in ("packbits", "tiff_adobe_deflate", "tiff_deflate", None)],
        *[("1", name) for name in ("group3", "group4", "tiff_ccitt", "packbits", None)],
    ],
)
def test_stacks_that_pillow_saves(path, mode, compression):
    values = STACK > 0 if mode == "1" else STACK
    first, *rest = (Picture.fromarray(page).convert(mode) for page in values)
    first.save(path, save_all=True, append_images=rest, compression=compression)
    np.testing.assert_array_equal(read(path).values.T, values)


def test_a_fax_whose_zero_is_white_keeps_its_stored_bits(path):
    Picture.fromarray(STACK[0] > 0).save(path, compression="group4")
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages.first.tags["PhotometricInterpretation"].overwrite(0)
    assert_reads_as(path, STACK[0] > 0)


@pytest.mark.parametrize(
    "keys",
    [
        {"metadata": None},
        {"bigtiff": True, "compression": "zlib", "predictor": True},
        {"tile": (16, 16)},
        {"volumetric": True, "tile": (16, 16, 16)},
        {"truncate": True},
        IMAGEJ,
        IMAGEJ | {"truncate": True},
        {"imagej": True},
        {"imagej": True, "truncate": True},
        {"imagej": True, "metadata": {"axes": "TYX"}},
        {"ome": True},
        {"ome": True, "metadata": {"axes": "ZYX"}},
    ],
    ids=str,
)
def test_every_layout_gives_the_whole_stack_and_is_refused_if_cut_short(path, keys):
    tifffile.imwrite(path, STACK, **keys)
    assert_reads_as(path, STACK)
    data = path.read_bytes()
    logging.disable(logging.CRITICAL)  # as a user's script may
    try:
        for end in range(20, len(data), 61):
            path.write_bytes(data[:end])
            try:
                assert_reads_as(path, STACK)
            except InputError as error:
                assert "geometry.file" in str(error)
    finally:
        logging.disable(logging.NOTSET)


@pytest.mark.parametrize("metadata", [{}, None])
def test_slices_that_were_appended_keep_their_order_and_a_thumbnail_is_none(path, metadata):
    with tifffile.TiffWriter(path) as file:
        file.write(STACK[0, ::2, ::2], subfiletype=1, metadata=metadata)
        for k, page in enumerate(STACK):
            file.write(page, compression="zlib" if k % 2 else None, metadata=metadata)
    assert_reads_as(path, STACK)
    tifffile.imwrite(path, STACK[0, :5], append=True, metadata=metadata)
    with pytest.raises(InputError, match="several separate images"):
        read(path)


@pytest.mark.parametrize(
    ("axis", "keys"),
    [
        (1, {"imagej": True, "metadata": {"axes": "ZCYX"}}),
        (0, {"ome": True, "photometric": "minisblack", "metadata": {"axes": "CZYX"}}),
        (3, {"photometric": "rgb"}),
        (1, {"photometric": "rgb", "planarconfig": "separate"}),
    ],
)
def test_channels_are_not_slices(path, axis, keys):
    tifffile.imwrite(path, np.stack([STACK + 1, STACK, STACK + 2], axis), **keys)
    with pytest.raises(InputError, match=r"3 channels.*geometry\.channel, from 0 to 2"):
        read(path)
    assert_reads_as(path, STACK, channel=1)
    with pytest.raises(InputError, match="no channel 3"):
        read(path, channel=3)


def test_a_stack_over_time_is_refused(path):
    tifffile.imwrite(path, np.stack([STACK, STACK]), imagej=True, metadata={"axes": "TZYX"})
    with pytest.raises(InputError, match="4 dimensions"):
        read(path)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_turned_image_is_read_as_it_is_shown(path, orientation):
    picture = Picture.fromarray(STACK[0])
    picture.getexif()[274] = orientation
    shown = np.array(ImageOps.exif_transpose(picture))
    tag = {"extratags": [(274, "H", 1, orientation, False)]}
    tifffile.imwrite(path, STACK[0], **tag)
    assert_reads_as(path, shown)
    write_with_lzw(path, STACK[:1], "<", **tag)
    assert_reads_as(path, shown)


@pytest.mark.parametrize(
    "keys",
    [
        {"imagej": True, "resolution": (500, 500)}
        | {"metadata": {"axes": "ZYX", "spacing": 0.005, "unit": "um"}},
        {"ome": True}
        | {
            "metadata": {"axes": "ZYX", "PhysicalSizeX": 0.002, "PhysicalSizeY": 0.002}
            | {"PhysicalSizeZ": 5, "PhysicalSizeZUnit": "nm"}
        },
    ],
    ids=["ImageJ", "OME"],
)
def test_a_voxel_size_that_differs_from_the_file_gets_a_notice(path, keys):
    tifffile.imwrite(path, STACK, **keys)
    assert "size 2 × 2 × 5 nm, but the run uses 2 × 2 × 2 nm" in read(path, "2 nm").notices[0]
    assert not read(path, ["2 nm", "2 nm", "5 nm"]).notices
    assert not read(path, "2 nm", crop=[[0, 10], [0, 8], [3, 4]]).notices
    one_row = read(path, ["2 nm", "2 nm", "5 nm"], crop=[[0, 10], [3, 4], [0, 6]])
    assert one_row.voxel == pytest.approx((2e-9, 5e-9), abs=0)


def test_dots_per_inch_give_only_proportions(path):
    tifffile.imwrite(path, STACK[0], resolution=(72, 72))
    assert not read(path).notices
    tifffile.imwrite(path, STACK[0], resolution=(72, 36))
    assert "proportions 1 : 2" in read(path).notices[0]
