"""Each feature set against its formula in plain NumPy, on streams of x264."""

import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import hadamard
from scipy.ndimage import correlate1d

import svcwm
from svcwm import InputError, Point, Settings
from svcwm._native import features as native
from svcwm.codec.syntax import MacroblockKind, PictureType
from svcwm.errors import PluginError
from svcwm.evaluate.steganalysis import FeatureSet, extract_features
from svcwm.evaluate.steganalysis.features.intra_modes import IntraModes
from svcwm.evaluate.steganalysis.features.levels import Levels
from svcwm.evaluate.steganalysis.features.vectors import Aoso, Differences, Mvc, Npelo
from tests.evaluate.steganalysis.streams import UNFILTERED, pictures_of, x264_stream
from tests.helpers import write_clip
from tests.pages import program

LENGTHS = {"aoso": 18, "npelo": 36, "mvc": 12, "differences": 21, "levels": 104, "intra-modes": 53}
MARGIN = 64


@cache
def pictures(parameters=UNFILTERED, **options):
    return pictures_of(x264_stream(parameters, **options))


def quarter_samples(luma):
    """8.4.2.2.1 for a whole plane, with a margin."""
    whole, taps = np.pad(luma, MARGIN, "edge").astype(int), [1, -5, 20, 20, -5, 1]
    across, down = (correlate1d(whole, taps, axis, origin=-1) for axis in (1, 0))
    halves = np.empty((2 * len(whole), 2 * whole.shape[1]), int)
    halves[::2, ::2], halves[::2, 1::2], halves[1::2, ::2] = whole, across + 16 >> 5, down + 16 >> 5
    halves[1::2, 1::2] = correlate1d(across, taps, 0, origin=-1) + 512 >> 10
    halves = halves.clip(0, 255)
    y, x = np.indices((2 * len(halves) - 2, 2 * halves.shape[1] - 2))
    # On a diagonal, the two samples are those that are half in one direction only.
    crossed = (y & x & 1).astype(bool) & ((y // 2 + x // 2) % 2 == 0)
    first = halves[y // 2, np.where(crossed, (x + 1) // 2, x // 2)]
    second = halves[(y + 1) // 2, np.where(crossed, x // 2, (x + 1) // 2)]
    return first + second + 1 >> 1


def satd(difference):
    blocks = difference.reshape(len(difference) // 4, 4, -1, 4).swapaxes(1, 2)
    return np.abs(hadamard(4) @ blocks @ hadamard(4)).sum() // 2


def golomb_bits(value):
    code = 2 * value - 1 if value > 0 else -2 * value
    return 2 * int(code + 1).bit_length() - 1


def partitions(picture, wanted):
    """The row, column, height and width of each, in 4x4 blocks."""
    rows, columns = picture.syntax.partition_origins()
    for row, column in sorted(set(zip(rows.flat, columns.flat, strict=True))):
        if wanted[row // 4, column // 4]:
            own = (rows == row) & (columns == column)
            yield row, column, own.any(axis=1).sum(), own.any(axis=0).sum()


def plain_costs(picture):
    syntax, planes = picture.syntax, {n: quarter_samples(each) for n, each in picture.references.items()}
    for row, column, height, width in partitions(picture, picture.sends_vectors & picture.whole):
        y, x = np.mgrid[4 * row : 4 * (row + height), 4 * column : 4 * (column + width)]
        frames, vectors = syntax.reference_frames[:, row, column], syntax.vectors[:, row, column].astype(int)
        used = np.flatnonzero(frames >= 0)
        for varied in used:
            sads, satds, bits = [], [], []
            for step in ((dx, dy) for dy in (-1, 0, 1) for dx in (-1, 0, 1)):
                tried = vectors.copy()
                tried[varied] += step
                parts = [
                    planes[frames[n]][4 * (y + MARGIN) + tried[n, 1], 4 * (x + MARGIN) + tried[n, 0]]
                    for n in used
                ]
                difference = picture.luma[y, x] - (parts[0] + parts[-1] + 1 >> 1)
                sads.append(np.abs(difference).sum())
                satds.append(satd(difference))
                bits.append(sum(map(golomb_bits, tried[varied] - syntax.predictors[varied, row, column])))
            yield (*sads, *satds, *bits, syntax.qp[row // 4, column // 4])


def test_the_costs_around_each_vector_follow_the_standards_interpolation():
    some = pictures()[:5]
    assert {shape for each in some for shape in each.syntax.sub_partitions.flat} == {0, 1, 2, 3}
    assert any((each.syntax.references >= 0).all(axis=0).any() for each in some)
    for picture in some:
        found = picture.vector_costs.view(np.int32).reshape(-1, 28)
        assert sorted(map(tuple, found)) == sorted(plain_costs(picture))


@pytest.mark.parametrize(
    ("parameters", "size"), [("", (96, 64)), (":crop-rect=6,18,2,4", (96, 80)), (":ref=4:slices=3", (90, 58))]
)
def test_a_block_without_levels_equals_the_prediction_at_its_own_vector(parameters, size):
    count = 0
    for picture in pictures(UNFILTERED + parameters, width=size[0], height=size[1], qp=38):
        syntax = picture.syntax
        rows, columns = syntax.kinds.shape
        levels = (
            each.reshape(rows, -1, columns, 256 // (len(each) // rows))
            for each in (syntax.blocks, syntax.blocks8x8)
        )
        wanted = (
            picture.sends_vectors
            & picture.whole
            & ~np.any([each.any(axis=(1, 3)) for each in levels], axis=0)
        )
        if parameters:
            # Its reference must not reach what is cropped away.
            wanted[[0, 1, 2, -1] if "crop" in parameters else [-1]] = wanted[:, [0, 1, -2, -1]] = False
        costs = native.vector_costs(syntax, wanted, picture.luma, picture.references)
        assert not costs["sad"][:, 4].any()
        count += len(costs)
    assert count


def test_macroblocks_that_are_partly_cropped_are_left_out():
    (picture,) = pictures("crop-rect=6,18,2,4", width=96, height=80, frames=1)
    (uncropped,) = pictures("", width=96, height=80, frames=1)
    assert np.argwhere(picture.whole)[[0, -1]].tolist() == [[2, 1], [3, 4]]
    assert np.array_equal(picture.luma[18:-4, 6:-2], uncropped.luma[18:-4, 6:-2])


def test_aoso_and_npelo_follow_their_formulas():
    costs = np.concatenate([each.vector_costs for each in pictures()])
    rates = np.sqrt(0.85 * 2 ** ((costs["qp"][:, None] - 12) / 3)) * costs["bits"]
    groups = []
    for table in (costs["sad"], costs["sad"] + rates, costs["satd"] + rates):
        counts, weights = np.zeros((2, 9))
        for row in table:
            place = 4 if row[4] == row.min() else row.argmin()
            counts[place] += 1
            weights[place] += np.exp((row[4] - row.min()) / (row[4] or 1))
        groups += [counts / counts.sum(), weights / weights.sum()]
    assert Aoso().extract(pictures()) == pytest.approx(np.concatenate(groups[:2]))
    assert Npelo().extract(pictures()) == pytest.approx(np.concatenate(groups[2:]))
    without_b = [each for each in pictures() if each.syntax.picture_type != PictureType.B]
    assert np.array_equal(Npelo(b_pictures=False).extract(pictures()), Npelo().extract(without_b))


def test_a_vector_that_is_moved_points_back_to_its_place():
    def moved(picture):
        return replace(
            picture, qualities=(replace(picture.syntax, vectors=picture.syntax.vectors + np.int16([1, 0])),)
        )

    some = [each for each in pictures() if each.syntax.picture_type == PictureType.P]
    assert Aoso().extract(some)[:9].argmax() == 4
    assert Aoso().extract([*map(moved, some)])[:9].argmax() == 3


def test_mvc_counts_adjacent_partitions_of_one_split():
    shapes, counts = [(2, 4), (4, 2), (2, 2), (1, 2), (2, 1), (1, 1)], np.zeros((6, 3))
    for picture in pictures():
        syntax, found = picture.syntax, set(partitions(picture, picture.sends_vectors))
        for row, column, height, width in found:
            whole = 4 if min(height, width) > 1 else 2
            for other in ((row + height, column), (row, column + width)):
                if (*other, height, width) in found and (other[0] // whole, other[1] // whole) == (
                    row // whole,
                    column // whole,
                ):
                    alike = np.array_equal(
                        syntax.reference_frames[:, row, column], syntax.reference_frames[:, *other]
                    )
                    distance = np.abs(syntax.vectors[:, row, column] - syntax.vectors[:, *other]).sum()
                    counts[shapes.index((height, width)), min(distance, 2) if alike else 2] += 1
    assert counts.sum(axis=1).all()
    assert Mvc().extract(pictures()) == pytest.approx(
        (counts / counts.sum(axis=1, keepdims=True))[:, :2].ravel()
    )


def test_differences_follow_their_formula():
    counts = np.zeros((3, 7))

    def count(histogram, difference):
        length = np.abs(difference).sum()
        counts[histogram, length if length < 5 else 5 + length % 2] += 1

    for picture in pictures():
        syntax = picture.syntax
        vectors, frames = syntax.vectors[:, ::4, ::4], syntax.reference_frames[:, ::4, ::4]
        for n, row, column in np.argwhere(frames >= 0):
            own = vectors[n, row, column]
            if picture.sends_vectors[row, column]:
                count(2, own - syntax.predictors[n, 4 * row, 4 * column])
            for other in ((n, row - 1, column), (n, row, column - 1)):
                if min(other) >= 0 and frames[other] == frames[n, row, column]:
                    count(0, own - vectors[other])
                    if own.any() and vectors[other].any():
                        count(1, own - vectors[other])
    assert Differences().extract(pictures()) == pytest.approx(
        (counts / counts.sum(axis=1, keepdims=True)).ravel()
    )


def plain_level_counts(blocks):
    magnitudes, pairs, densities = np.zeros((3, 6)), np.zeros((2, 2, 5)), np.zeros(8)
    for block in (block for block in blocks if block.any()):
        densities[min(np.count_nonzero(block), 8) - 1] += 1
        for v, u in np.argwhere(block):
            band = 0 if u + v == 0 else 1 if u + v <= max(len(block) // 2, 2) else 2
            magnitudes[band, min(abs(block[v, u]), 6) - 1] += 1
            for gap in (1, 2):
                for partner in (*block[v, u + gap : u + gap + 1], *block[v + gap : v + gap + 1, u]):
                    pairs[
                        gap - 1,
                        min(abs(block[v, u]), 2) - 1,
                        np.clip(partner * np.sign(block[v, u]), -2, 2) + 2,
                    ] += 1
    return magnitudes, pairs, densities


def test_levels_follow_their_formula():
    intra, inter, chroma, dc = [], [], [], []
    some = pictures()[:3]
    assert any(each.syntax.blocks8x8.any() for each in some)
    for syntax in (each.syntax for each in some):
        for blocks, across in ((syntax.blocks, 4), (syntax.blocks8x8, 2)):
            is_inter = (syntax.kinds == MacroblockKind.INTER).repeat(across, 0).repeat(across, 1)
            intra += [*blocks[~is_inter]]
            inter += [*blocks[is_inter]]
        chroma += [*syntax.chroma.reshape(-1, 4, 4)]
        dc += [*syntax.luma_dc.reshape(-1, 4, 4), *syntax.chroma_dc.reshape(-1, 2, 2)]
    histograms = []
    for magnitudes, pairs, densities in map(plain_level_counts, (intra, inter)):
        histograms += [*magnitudes, *pairs, densities]
    histograms += [plain_level_counts(each)[0].sum(axis=0) for each in (chroma, dc)]
    assert Levels().extract(some) == pytest.approx(
        np.concatenate([each.ravel() / each.sum() for each in histograms])
    )


def test_an_intra_block_without_levels_equals_the_prediction_of_its_own_mode():
    modes, order = set(), [(y + j, x + i) for y in (0, 2) for x in (0, 2) for j in (0, 1) for i in (0, 1)]
    for picture in pictures(UNFILTERED + ":keyint=1:8x8dct=0", qp=34):
        syntax = picture.syntax
        wanted = syntax.kinds == MacroblockKind.INTRA_4X4
        places = [(4 * row + y, 4 * column + x) for row, column in np.argwhere(wanted) for y, x in order]
        costs = native.mode_costs(syntax, wanted, picture.luma)
        for cost, (y, x) in zip(costs, filter(all, places), strict=True):
            neighbours = syntax.intra_modes[[y - 1, y], [x, x - 1]]
            assert cost["mode"] == syntax.intra_modes[y, x]
            assert cost["predicted_mode"] == np.where(neighbours < 0, 2, neighbours).min()
            assert (cost["satd"][cost["mode"]] > 0) == syntax.blocks[y, x].any()
            if not syntax.blocks[y, x].any():
                modes.add(cost["mode"])
    assert len(modes) == 9


def test_modes_that_are_exchanged_rank_lower():
    first = pictures("8x8dct=0")[0]
    modes = first.syntax.intra_modes
    other = replace(
        first, qualities=(replace(first.syntax, intra_modes=np.where(modes < 0, -1, (modes + 1) % 9)),)
    )
    honest, exchanged = (IntraModes().extract([each]) for each in (first, other))
    assert honest[0] > 0.6 > 0.2 > exchanged[0]
    assert honest[28:37] == pytest.approx(np.roll(exchanged[28:37], -1))


@pytest.mark.parametrize("layers", ["single", "spatial", "cgs", "mgs"])
def test_every_set_reads_scalable_streams_in_any_container(layers):
    write_clip("in.y4m", 70, 52, 9)
    for name in ("a.264", "a.mp4"):
        svcwm.encode("in.y4m", name, Settings(layers=layers, closed_gop=True, gop=4, intra_period=8))
    bare, boxed = (extract_features(name, group=4) for name in ("a.264", "a.mp4"))
    assert {name: rows.shape for name, rows in bare.items()} == {name: (2, n) for name, n in LENGTHS.items()}
    assert all(np.array_equal(bare[name], boxed[name]) for name in LENGTHS)
    base = extract_features("a.264", "levels", group=4, point=Point(0, 0))
    assert np.array_equal(base["levels"], bare["levels"]) == (layers == "single")


@pytest.mark.parametrize(("frames", "rows"), [(1, 1), (4, 1), (5, 1), (6, 2), (None, 2)])
def test_a_rest_of_less_than_half_a_group_is_left_out(tmp_path, frames, rows):
    (tmp_path / "a.264").write_bytes(x264_stream(width=32, height=32))
    assert len(extract_features("a.264", "npelo", group=4, frames=frames)["npelo"]) == rows


@pytest.mark.filterwarnings("ignore::svcwm.errors.SvcwmWarning")
def test_a_damaged_stream_gives_finite_features(tmp_path):
    stream, generator = np.frombuffer(x264_stream(frames=12), np.uint8), np.random.default_rng(0)
    for _ in range(10):
        damaged = stream.copy()
        damaged[generator.integers(1000, len(stream), 8)] = generator.integers(256, size=8)
        (tmp_path / "a.264").write_bytes(np.delete(damaged, np.arange(900) + generator.integers(2000, 4000)))
        assert all(np.isfinite(rows).all() for rows in extract_features("a.264").values())


PLUGIN = """
from dataclasses import dataclass
from svcwm.evaluate.steganalysis import FeatureSet

@dataclass
class Qp(FeatureSet):
    scale: int = 1
    def extract(self, pictures):
        return [self.scale * pictures[0].syntax.qp.max() / self.scale**0.5]

class Ragged(FeatureSet):
    def extract(self, pictures):
        return [0] * len(pictures)

class Undefined(FeatureSet):
    def extract(self, pictures):
        return [float("nan")]

class Broken(FeatureSet):
    def extract(self, pictures):
        return pictures[99]

class Lacking(FeatureSet):
    pass
"""


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "a.264").write_bytes(x264_stream("ipratio=1", width=32, height=32))


def test_a_feature_set_may_be_a_file_or_an_instance(plugin):
    @dataclass
    class Count(FeatureSet):
        extra: int = 0

        def extract(self, pictures):
            return len(pictures) + self.extra

    found = extract_features("a.264", ["mine.py:Qp:scale=4,mvc", Count(), Count(2), Mvc()])
    assert list(found) == ["mine.py:Qp:scale=4", "mvc", "Count", "Count:extra=2"]
    assert [found[name].tolist() for name in found if name != "mvc"] == [[[48]], [[7]], [[9]]]


@pytest.mark.parametrize(
    ("spec", "error", "cause"),
    [
        ("nepelo", InputError, "choose from aoso"),
        ("mine.py:Qp:size=2", InputError, "takes scale"),
        ("mine.py:dataclass", InputError, "not a subclass of FeatureSet"),
        ("mine.py:Lacking", InputError, "lacks extract"),
        ("mine.py:Ragged", InputError, "not 3 and 4"),
        ("mine.py:Undefined", InputError, "finite numbers"),
        ("mine.py:Broken", PluginError, "line 21: IndexError"),
        (3, InputError, "instance of FeatureSet"),
    ],
)
def test_a_faulty_feature_set_is_named(plugin, spec, error, cause):
    with pytest.raises(error, match=cause):
        extract_features("a.264", spec, group=4)


def test_a_file_that_is_damaged_or_lacks_the_layer_is_named(tmp_path):
    (tmp_path / "cut.264").write_bytes(x264_stream()[:-20])
    with pytest.warns(svcwm.SvcwmWarning, match=r"^cut\.264 is incomplete"):
        extract_features("cut.264", "levels")
    with pytest.raises(InputError, match=r"^cut\.264: has no layer 1"):
        extract_features("cut.264", "levels", point=Point(layer=1))


def test_what_is_not_h264_is_refused():
    write_clip("in.y4m")
    with pytest.raises(InputError, match=r"in\.y4m: is not H\.264"):
        extract_features("in.y4m")


@pytest.mark.filterwarnings("ignore::svcwm.errors.SvcwmWarning")
@pytest.mark.parametrize("layers", ["spatial", "mgs"])
def test_a_scalable_stream_that_lost_nal_units_gives_finite_features(tmp_path, layers):
    svcwm.encode(write_clip("in.y4m", 70, 52, 9), "whole.264", Settings(layers=layers, gop=4))
    nals, generator = (tmp_path / "whole.264").read_bytes().split(b"\0\0\1"), np.random.default_rng(0)
    for _ in range(15):
        kept = [nal for index, nal in enumerate(nals) if index < 12 or generator.random() > 0.25]
        (tmp_path / "a.264").write_bytes(b"\0\0\1".join(kept))
        assert all(np.isfinite(rows).all() for rows in extract_features("a.264").values())


def test_the_example_of_the_manual_runs(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "steganalysis.md").read_text(encoding="utf-8")
    (tmp_path / "modes.py").write_text(program("steganalysis.md", "class ChromaModes"))
    (tmp_path / "a.264").write_bytes(x264_stream())
    (rows,) = extract_features("a.264", re.search(r"--features (modes\S+)`", page)[1]).values()
    assert rows.sum() == pytest.approx(1)
    assert {
        name: int(n) for name, n in re.findall(r"^\| `([a-z-]+)` \| (\d+) \|", page, re.MULTILINE)
    } == LENGTHS
