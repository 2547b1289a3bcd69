"""Video in which no mark should be found, or in which one is hard to place."""

import numpy as np
import pytest

from svcwm.video import Frame, VideoInfo, write_video
from tests.helpers import clip, write_clip


def flat(level):
    return Frame(np.full((96, 128), level, np.uint8), *np.full((2, 48, 64), 128, np.uint8))


PLAIN = {"black": flat(16), "zero": flat(0), "white": flat(255), "grey": flat(128), "still": clip(128, 96)[0]}


@pytest.mark.parametrize("kind", PLAIN)
def test_black_flat_and_still_video(cli, key, other_key, kind):
    write_video("a.y4m", VideoInfo(128, 96), [PLAIN[kind]] * 9)
    embedding = cli("embed", "a.y4m", "a.264", "--key", key, "--json")
    assert all(layer["psnr_y"] > 30 for layer in embedding.json["layers"])
    for name, used, domain in [
        ("a.y4m", key, "pixel"),
        ("a.264", other_key, "pixel"),
        ("a.264", other_key, "residual"),
    ]:
        run = cli("detect", name, "--key", used, "--domain", domain, "--json")
        assert (run.status, run.json["detected"], run.json["message"]) == (1, False, None)
        assert np.isfinite([run.json["z"], run.json["log10_p"]]).all()
    found = cli("detect", "a.264", "--key", key, "--json").json["detected"]
    assert found or "weak" in embedding.err


def test_embed_says_so_when_the_mark_is_too_weak(cli, key):
    run = cli("embed", write_clip("a.y4m", 4, 4, 1), "a.264", "--key", key).assert_ok()
    assert cli("detect", "a.264", "--key", key).status == 1
    assert "weak" in run.err


def test_only_the_right_key_in_the_marked_video_is_detected(cli, key, other_key):
    cli("embed", write_clip("a.y4m", 176, 144, 17), "marked.264", "--key", key).assert_ok()
    cli("encode", "a.y4m", "plain.264").assert_ok()
    trials = [("marked.264", key), ("marked.264", other_key), ("plain.264", key), ("a.y4m", key)]
    assert [cli("detect", name, "--key", used).status for name, used in trials] == [0, 1, 1, 1]
