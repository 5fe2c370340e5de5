import struct
from zlib import compress, crc32

import numpy as np
import pytest
from PIL import Image as Picture
from scipy.ndimage import gaussian_filter

from edl_fem.case import Case, Cell, Electrolyte, Hold, Image
from edl_fem.errors import InputError
from edl_fem.meshing.cells import entity_numbers, is_tangled, local_entities
from edl_fem.meshing.domain import COUNTER, WORKING
from edl_fem.meshing.porous import extent, plain_mesh
from edl_fem.meshing.readers.image_file import read_labels
from edl_fem.meshing.resolution import Resolution
from edl_fem.studies.sweep.plan import plan_sweep

NM = 1e-9
RESOLUTION = Resolution(0.28 * NM, 0.2 * NM, 0.5 * NM, 0, 0.7, 2)

# An open pore with a loose grain in it, and one closed pore.
ROWS = ["######", "#.#...", "###.#.", "###...", "######"]
LABELS = np.array([[255 * (mark == "#") for mark in row] for row in ROWS], dtype=np.uint8)


def labels_in(path, crop):
    return read_labels(Image(path, "1 nm", "5 nm", crop=crop)).values


@pytest.fixture
def saved(tmp_path):
    def saved(labels):
        np.save(tmp_path / "labels.npy", labels)
        return tmp_path / "labels.npy"

    return saved


@pytest.mark.parametrize(("treatment", "faces"), [("electrode", 15), ("insulator", 11)])
def test_figures_of_a_small_picture(saved, treatment, faces):
    geometry = Image(saved(LABELS), "3 nm", "20 nm", unconnected_solid=treatment)
    mesh = plain_mesh(geometry, RESOLUTION)
    expected = {
        "porosity": 9 / 30,
        "open_porosity": 8 / 30,
        "closed_pores": 1,
        "unconnected_solids": 1,
        "filled_voxels": 0,
        "wetted_area_per_footprint": faces / 5,
    }
    assert {name: mesh.figures[name] for name in expected} == pytest.approx(expected)
    areas = [mesh.figures["wetted_area_m"], mesh.area(WORKING), mesh.area(COUNTER)]
    np.testing.assert_allclose(areas, faces * 3 * NM)
    np.testing.assert_allclose(mesh.volume, (2 * 8 * 9 + 20 * 15) * NM**2)
    assert mesh.points[mesh.facets[mesh.tags == WORKING], 0].max() / NM == pytest.approx(18)
    assert len(mesh.notices) == 2


def test_each_axis_has_its_own_voxel_size(saved):
    geometry = Image(saved(np.stack([LABELS] * 2)), ["1 nm", "2 nm", "5 nm"], "20 nm")
    mesh = plain_mesh(geometry, RESOLUTION)
    # Of the picture's 15 wetted faces, 7 face along x and 8 along y. It is 10 nm deep.
    wetted = (7 * 2 + 8 * 1) * 10
    areas = [mesh.figures["wetted_area_m2"], mesh.area(WORKING), mesh.area(COUNTER)]
    np.testing.assert_allclose(areas, wetted * NM**2)
    np.testing.assert_allclose(mesh.volume, (2 * 8 * 10 * 2 + 20 * 100) * NM**3)
    assert extent(geometry).wetted_per_footprint == pytest.approx(wetted / 100)
    assert mesh.wall_heights[mesh.tags > 0].max() < 0.3 * NM


@pytest.mark.parametrize("shape", [(14, 12), (6, 5, 7)])
@pytest.mark.parametrize("seed", range(10))
def test_random_structures_give_sound_meshes(saved, shape, seed):
    random = np.random.default_rng(seed)
    noise = gaussian_filter(random.normal(size=shape), 0.3 * (seed % 6))
    voxel, gap = NM * 10 ** random.uniform([-0.5, 0], [1.5, 2])
    if seed > 5:
        voxel = voxel * random.uniform(0.2, 1, len(shape))
    geometry = Image(saved(noise > np.quantile(noise, 0.7)), voxel, gap)
    mesh = plain_mesh(geometry, RESOLUTION)
    assert not is_tangled(mesh.points[mesh.cells]).any()
    ratios = mesh.volume / np.array([mesh.area(WORKING), mesh.area(COUNTER)])
    np.testing.assert_allclose(ratios, extent(geometry).volume_per_area, 1e-9)
    assert mesh.wall_heights[mesh.tags > 0].max() < 0.3 * NM
    # Each end of a boundary facet meets exactly one other facet, so nothing touches at a point.
    local = local_entities(mesh.dimension - 1, mesh.facets.shape[1], mesh.dimension - 2)
    ends = mesh.facets[:, local].reshape(-1, local.shape[1])
    assert set(np.bincount(entity_numbers(ends))) == {2}


@pytest.mark.parametrize(
    ("name", "mode"),
    [("a.png", "L"), ("a.png", "RGBA"), ("a.png", "P"), ("a.tif", "I;16"), ("a.TIFF", "F")],
)
def test_picture_formats_give_the_same_labels(tmp_path, name, mode):
    Picture.fromarray(LABELS).convert(mode).save(tmp_path / name)
    np.testing.assert_array_equal(labels_in(tmp_path / name, None), LABELS.T)


def test_a_stack_is_cropped_along_columns_rows_and_pages(tmp_path, saved):
    stack = np.arange(60, dtype=np.uint8).reshape(3, 4, 5)
    first, *rest = map(Picture.fromarray, stack)
    first.save(tmp_path / "a.tif", save_all=True, append_images=rest, compression="tiff_lzw")
    for path in (tmp_path / "a.tif", saved(stack)):
        np.testing.assert_array_equal(
            labels_in(path, ((1, 5), (0, 2), (1, 3))).T, stack[1:, :2, 1:]
        )
        np.testing.assert_array_equal(labels_in(path, ((0, 5), (0, 4), (2, 3))).T, stack[2])


def test_several_values_may_be_pore(saved):
    labels = LABELS.copy()
    labels[1, 3:] = 7
    mesh = plain_mesh(Image(saved(labels), "3 nm", "20 nm", pore=[0, 7]), RESOLUTION)
    assert mesh.figures["porosity"] == pytest.approx(9 / 30)


@pytest.mark.parametrize(("dtype", "pore"), [("f4", 0.1), ("u4", 2**32 - 1), ("i8", -(2**40))])
def test_the_pore_value_is_found_in_any_type(saved, dtype, pore):
    labels = np.where(LABELS, 1, pore).astype(dtype)
    mesh = plain_mesh(Image(saved(labels), "3 nm", "20 nm", pore=pore), RESOLUTION)
    assert mesh.figures["porosity"] == pytest.approx(9 / 30)
    with pytest.raises(InputError, match=f"Values found: .*{pore}"):
        extent(Image(saved(labels), "3 nm", "20 nm", pore=5))


def test_voxel_sizes_must_match_the_axes(saved):
    with pytest.raises(InputError, match="3 lengths, and the image has 2 axes"):
        extent(Image(saved(LABELS), ["1 nm"] * 3, "20 nm"))
    with pytest.raises(InputError, match=r"voxel_size.*greater than zero"):
        Image(saved(LABELS), ["1 nm", "0 nm"], "20 nm")


@pytest.mark.parametrize(
    ("labels", "keys", "message"),
    [
        (LABELS, {"pore": 1}, "geometry.pore: no voxel.*Values found: 0, 255"),
        (LABELS, {"pore": [0, 255]}, "geometry.pore: every voxel"),
        (LABELS, {"pore": "black"}, "pore: 'black' cannot be used"),
        (LABELS, {"crop": [[0, 7], [0, 5]]}, r"geometry.crop.*\[\[0, 6\], \[0, 5\]\]"),
        (LABELS, {"crop": [[3, 1], [0, 5]]}, "crop.*start < stop"),
        (np.arange(100).reshape(10, 10), {}, "not segmented"),
        (LABELS, {"channel": 1}, "geometry.channel: the image has no channel 1"),
        (np.zeros(5), {}, "2D or 3D"),
        (np.array([[None]]), {}, "cannot read"),
    ],
)
def test_bad_images_are_refused(saved, labels, keys, message):
    with pytest.raises(InputError, match=message):
        extent(Image(saved(labels), "3 nm", "20 nm", **keys))


def test_a_colour_picture_is_refused(tmp_path):
    Picture.new("RGB", (4, 4), "red").save(tmp_path / "a.png")
    with pytest.raises(InputError, match="in colour"):
        extent(Image(tmp_path / "a.png", "3 nm", "20 nm"))


def test_a_large_stack_is_refused_before_it_is_meshed(saved):
    labels = np.zeros((80, 80, 80), dtype=bool)
    labels[..., 0] = True
    with pytest.raises(InputError, match=r"limit is.*geometry\.crop"):
        plain_mesh(Image(saved(labels), "3 nm", "20 nm"), RESOLUTION)


def test_a_sweep_knows_the_voxel_size_for_a_length(saved):
    cell = Cell(Electrolyte.preset("paper"), Image(saved(LABELS), "3 nm", "20 nm"))
    case = Case.of(cell, Hold("0.1 V", "1 us"))
    (axis,) = plan_sweep(case, {"geometry.voxel_size": ["1 nm", "2 nm"]}).axes
    assert axis.unit == "m" and axis.coordinates == pytest.approx((NM, 2 * NM), abs=0)


def test_a_png_that_loses_its_lower_bits_gets_a_notice(tmp_path):
    def chunk(name, body):
        return struct.pack(">I", len(body)) + name + body + struct.pack(">I", crc32(name + body))

    heading = struct.pack(">2I5B", 2, 1, 16, 2, 0, 0, 0)  # two pixels of 16-bit RGB
    row = b"\0" + struct.pack(">6H", 1, 1, 1, 300, 300, 300)
    chunks = [chunk(b"IHDR", heading), chunk(b"IDAT", compress(row)), chunk(b"IEND", b"")]
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(chunks))
    assert "upper 8 bits" in read_labels(Image(tmp_path / "a.png", "1 nm", "5 nm")).notices[0]
    Picture.fromarray(LABELS.astype(np.uint16)).save(tmp_path / "a.png")
    assert not read_labels(Image(tmp_path / "a.png", "1 nm", "5 nm")).notices
