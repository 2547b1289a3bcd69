"""The back end on a real build, patched or not."""

import hashlib
import json
from fractions import Fraction

import av
import pytest

from svcwm.codec.gop import is_intra, picture_qp, temporal_level
from svcwm.codec.settings import Point, Settings
from svcwm.errors import InputError
from svcwm.video import VideoInfo
from tests.helpers import clip, raw_bytes
from tests.jsvm.coding import STACKS, code


@pytest.mark.parametrize("layers", STACKS)
def test_each_layer_decodes_to_its_reconstruction(jsvm, layers):
    coded = code(jsvm, layers=layers, frames=7, gop=4)
    coded.assert_decoded_exactly_by(jsvm)
    assert [sum(picture.size for picture in unit.pictures) for unit in coded.units] == [
        len(unit.data) for unit in coded.units
    ]


@pytest.mark.parametrize(("gop", "intra_period", "frames"), [(1, 1, 3), (1, 0, 3), (16, 16, 1), (8, 16, 20)])
def test_pictures_have_the_roles_that_the_model_gives_them(jsvm, gop, intra_period, frames):
    settings = Settings(layers="single", gop=gop, intra_period=intra_period)
    coded = code(jsvm, size=(32, 32), frames=frames, layers="single", gop=gop, intra_period=intra_period)
    roles = [(temporal_level(index, gop), is_intra(index, settings)) for index in range(frames)]
    assert [(picture.temporal, picture.intra) for picture in jsvm.decode(coded.stream, Point())] == roles
    assert [unit.pictures[0].outcome.qp for unit in coded.units] == [
        picture_qp(25, level, gop) for level, _ in roles
    ]
    keys = [picture.frame for picture in jsvm.decode(coded.stream, Point(temporal=0))]
    assert raw_bytes(keys) == raw_bytes(unit.pictures[0].reconstruction for unit in coded.units[::gop])


@pytest.mark.parametrize(
    "options", [{"preset": "fast"}, {"preset": "slow"}, {"transform8x8": True}, {"el_qp": 0}]
)
def test_options_change_the_stream(jsvm, options):
    coded = code(jsvm, **options)
    coded.assert_decoded_exactly_by(jsvm)
    assert coded.stream != code(jsvm).stream


@pytest.mark.parametrize(
    ("layers", "size"), [("single", (2, 2)), ("spatial", (70, 34)), ("spatial,mgs", (38, 64))]
)
def test_any_size_is_padded_and_cropped(jsvm, layers, size):
    coded = code(jsvm, layers=layers, size=size, frames=3)
    coded.assert_decoded_exactly_by(jsvm)
    assert raw_bytes(unit.pictures[-1].source for unit in coded.units) == raw_bytes(clip(*size, 3))


def test_rate_and_colours_are_in_the_stream(jsvm, tmp_path):
    tags = {"pixel_aspect": Fraction(16, 11), "full_range": True, "primaries": 1, "transfer": 1, "matrix": 1}
    info = VideoInfo(70, 34, Fraction(30000, 1001), **tags)
    coded = code(jsvm, size=(70, 34), info=info, frames=9, gop=8, intra_period=8)
    assert next(jsvm.decode(coded.stream, Point())).info == info
    (tmp_path / "a.264").write_bytes(b"".join(coded.stream))
    with av.open(tmp_path / "a.264", format="h264") as container:
        frames = list(container.decode(video=0))
        context = container.streams.video[0].codec_context
    assert (context.framerate, context.sample_aspect_ratio, frames[0].colorspace) == (
        info.fps,
        Fraction(16, 11),
        1,
    )
    assert b"".join(frame.to_ndarray().tobytes() for frame in frames) == coded.reconstruction(coded.stack[0])


@pytest.mark.parametrize("fps", [Fraction(1, 10), Fraction(240)])
def test_the_frame_rate_does_not_change_the_pictures(jsvm, fps):
    coded = code(jsvm, info=VideoInfo(64, 64, fps), gop=4)
    assert coded.reconstruction(coded.stack[1]) == code(jsvm, gop=4).reconstruction(coded.stack[1])


def test_what_jsvm_cannot_code_is_refused(jsvm):
    with pytest.raises(InputError, match="at most 2 spatial or cgs layers"):
        code(jsvm, layers="cgs,cgs,cgs")
    with pytest.raises(InputError, match="no frames"):
        code(jsvm, frames=0)
    with pytest.raises(InputError, match="frame 0 is 64x64"):
        code(jsvm, info=VideoInfo(32, 32))


@pytest.mark.parametrize("name", ["02-intra-spatial.264", "08-b-mgs.264", "09-b-spatial-cavlc.264"])
def test_reference_streams_decode_to_their_checksums(jsvm, shared, name):
    data = (shared / "streams" / name).read_bytes()
    for point in json.loads((shared / "streams/manifest.json").read_text())[name]["points"]:
        pictures = jsvm.decode([data], Point(point["layer"], point["quality"]))
        assert hashlib.md5(raw_bytes(picture.frame for picture in pictures)).hexdigest() == point["md5"]
