"""`svcwm inspect`."""

import json
import tracemalloc
import zipfile
from dataclasses import fields
from pathlib import Path

import av
import numpy as np
import pytest
from av.sidedata.sidedata import Type
from PIL import Image

import svcwm
from svcwm.codec.bitstream.nal import split
from svcwm.codec.syntax import MacroblockKind, PictureType, Syntax
from svcwm.errors import InputError, SvcwmWarning
from svcwm.evaluate.inspection import geometry
from svcwm.evaluate.inspection.archive import open_archive
from svcwm.operations import open_input
from tests.helpers import clip, run_cli, write_clip
from tests.media import write_media


def x264(path, parameters, size=(96, 64), frames=12):
    return write_media(path, clip(*size, frames), options={"x264-params": parameters})


def arrays(path, **options):
    out = path.with_suffix(".npz")
    svcwm.inspect(path, out=out, **options)
    with np.load(out) as file:
        return dict(file)


def syntax_of(path, **options):
    with open_input(path, levels=True, **options) as video:
        return [picture.levels[-1] for picture in video.pictures]


@pytest.fixture(scope="module")
def scalable(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inspect")
    settings = svcwm.Settings(layers="spatial,mgs", gop=4, threads=1)
    svcwm.encode(write_clip(folder / "in.y4m", 64, 64, 5), folder / "svc.264", settings)
    return folder / "svc.264"


@pytest.mark.parametrize("parameters", ["crf=20:b-adapt=0:ref=3", "crf=26:cabac=0:direct=temporal:slices=2"])
def test_the_command_agrees_with_ffmpeg(tmp_path, parameters):
    path = x264(tmp_path / "a.mp4", parameters)
    summary = json.loads(run_cli("inspect", path, "--out", tmp_path / "a.npz", "--json").out)
    with np.load(tmp_path / "a.npz") as file:
        ours = dict(file)
    qps, moving = {}, 0
    with av.open(str(path)) as container:
        container.streams.video[0].codec_context.options = {"export_side_data": "mvs+venc_params"}
        for index, frame in enumerate(container.decode(video=0)):
            name = av.video.frame.PictureType(frame.pict_type).name
            qp = frame.side_data[Type.VIDEO_ENC_PARAMS].qp_map()
            qps.setdefault(name, []).append(qp)
            assert PictureType(ours["picture_type"][index]).name == name
            assert np.array_equal(ours["qp"][index], qp)
            exported = np.zeros(ours["references"].shape[1:], bool)
            for vector in frame.side_data.get(Type.MOTION_VECTORS) or ():
                row, column = (vector.dst_y - vector.h // 2) // 4, (vector.dst_x - vector.w // 2) // 4
                part = np.s_[
                    int(vector.source > 0), row : row + vector.h // 4, column : column + vector.w // 4
                ]
                assert (ours["vectors"][index][part] == (vector.motion_x, vector.motion_y)).all()
                exported[part] = True
                moving += bool(vector.motion_x)
            assert exported[ours["references"][index] >= 0].all()
    assert moving > 100 and summary["frames"] == len(ours["qp"]) == 12
    found = {each["type"]: (each["frames"], pytest.approx(each["qp"])) for each in summary["types"]}
    assert found == {name: (len(each), np.mean(each)) for name, each in qps.items()}


@pytest.mark.parametrize("point", [svcwm.Point(), svcwm.Point(0), svcwm.Point(1, 1, 1)])
def test_every_field_of_the_point_is_stacked(scalable, point):
    stored, expected = arrays(scalable, point=point), syntax_of(scalable, point=point)
    for field in fields(Syntax):
        stacked = np.array([getattr(each, field.name) for each in expected])
        assert stored[field.name].dtype == stacked.dtype and np.array_equal(stored[field.name], stacked)
    assert stored["frame"].tolist() == list(range(len(expected)))
    assert zipfile.ZipFile(scalable.with_suffix(".npz")).comment == b"svcwm-syntax 1"


def test_the_arrays_of_version_1_keep_their_names_types_and_values(tmp_path):
    tests = Path(__file__).parents[1]
    svcwm.inspect(tests / "watermark/data/nonzero.264", out=tmp_path / "a.npz", frames=2)
    with np.load(tests / "operations/syntax-v1.npz") as stored, np.load(tmp_path / "a.npz") as written:
        assert {"blocks", "vectors", "qp"} <= set(stored)
        for name, array in stored.items():
            np.testing.assert_array_equal(written[name], array, err_msg=name, strict=True)


def test_frames_of_another_size_are_padded(tmp_path):
    parts = [x264(tmp_path / f"{n}.264", "qp=26", size, 2) for n, size in enumerate([(32, 60), (64, 32)])]
    (joined := tmp_path / "joined.264").write_bytes(b"".join(part.read_bytes() for part in parts))
    both, (first, second) = arrays(joined), map(arrays, parts)
    assert both["size"].tolist() == [[32, 60]] * 2 + [[64, 32]] * 2
    assert both["coded_size"][0].tolist() == [32, 64] and both["qp"].shape == (4, 4, 4)
    assert np.array_equal(both["blocks"][:2, :, :8], first["blocks"])
    assert np.array_equal(both["vectors"][2:, :, :8], second["vectors"])
    assert (both["references"][2:, :, 8:] == -1).all() and not both["vectors"][2:, :, 8:].any()


def test_lost_macroblocks_are_counted_and_drawn(tmp_path):
    stream = x264(tmp_path / "a.264", "qp=26:slices=2:bframes=0", frames=3).read_bytes()
    units = [nal.data for nal in split([stream])]
    (damaged := tmp_path / "damaged.264").write_bytes(b"".join(units[:-3] + units[-2:]))
    with pytest.warns(SvcwmWarning, match="incomplete"):
        result = svcwm.inspect(damaged, draw=tmp_path / "a.svg", frame=1)
    assert [each.lost for each in result.types] == [0, 12]
    assert ">Lost<" in (tmp_path / "a.svg").read_text()


def test_the_archive_holds_one_frame_at_a_time(tmp_path):
    frame = np.random.default_rng(0).integers(0, 2, 1 << 17, np.int16)
    tracemalloc.start()
    with open_archive(tmp_path / "a.npz") as archive:
        for _ in range(40):
            archive.add({"blocks": frame})
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10 * frame.nbytes


def test_the_drawn_parts_are_those_of_the_syntax(tmp_path):
    for syntax in syntax_of(x264(tmp_path / "a.mp4", "qp=18:partitions=all:b-adapt=0", frames=5)):
        labels = geometry.part_labels(syntax)
        for values in (*syntax.vectors[..., 0], *syntax.references, syntax.intra_modes):
            assert np.array_equal(values.ravel()[labels], values)
        modes = geometry.intra_modes(syntax, geometry.parts_of(labels))
        blocks = {MacroblockKind.INTRA_4X4: 16, MacroblockKind.INTRA_8X8: 4, MacroblockKind.INTRA_16X16: 1}
        assert sum(map(len, modes)) == sum(n * (syntax.kinds == kind).sum() for kind, n in blocks.items())
        luma = (syntax.blocks, syntax.blocks8x8, syntax.luma_dc)
        assert geometry.nonzero_levels(syntax).sum() == sum(map(np.count_nonzero, luma))


def test_borders_lie_between_different_labels():
    lines = geometry.borders(np.array([[0, 0, 1], [2, 2, 1]]))
    assert lines.tolist() == [[[0, 4], [8, 4]], [[8, 0], [8, 8]]]


def test_the_picture_knows_where_its_cropping_begins(tmp_path):
    path = x264(tmp_path / "a.264", "qp=26:crop-rect=16,8,0,0", frames=1)
    with open_input(path, levels=True) as video:
        assert next(video.pictures).origin == (16, 8)


def test_the_command_draws_and_sums_up(scalable, tmp_path):
    ran = run_cli("inspect", scalable, "--draw", tmp_path / "a.png", "--frame", 2, "--layer", 0)
    assert "5 frames of 32x32: layer 0" in ran.out and "skipped" in ran.out
    with Image.open(tmp_path / "a.png") as image:
        assert min(image.size) > 2000
    assert "--frame has no effect" in run_cli("inspect", scalable, "--frame", 2).err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"draw": "a.png", "out": "a.npz", "frame": 5}, "no frame 5"),
        ({"draw": "a.png", "frame": -1}, "from 0"),
        ({"draw": "a.gif"}, "must end in"),
        ({"out": "a.npy"}, "must end in"),
        ({"out": "a.npz", "point": svcwm.Point(3)}, "no layer 3"),
    ],
)
def test_a_refusal_leaves_no_file(scalable, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        svcwm.inspect(scalable, **options)
    assert not list(tmp_path.iterdir())


def test_other_video_is_refused(scalable):
    with pytest.raises(InputError, match=r"is not H\.264"):
        svcwm.inspect(scalable.with_name("in.y4m"))
