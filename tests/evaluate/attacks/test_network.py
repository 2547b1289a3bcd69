"""Packet loss, frame loss and plug-ins on the stream, from file to file and in `compare`."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import svcwm
from svcwm.errors import InputError
from svcwm.evaluate import attack_frames
from svcwm.evaluate.attacks.network import losses
from svcwm.operations import open_input
from svcwm.video import VideoInfo
from tests.helpers import clip, nal_units, run_cli, write_clip

pytestmark = pytest.mark.filterwarnings("ignore::svcwm.errors.SvcwmWarning")

FRAMES = 20
SETTINGS = svcwm.Settings(gop=4, intra_period=8, slices=2, threads=1)
PLUGIN = """
def ends(stream):
    return list(stream)[1:-1]

def thin(nal_units, share: float = 0.5, *, rng):
    return (nal for nal in nal_units if nal.point[0] == 0 or rng.random() >= share)

def wrong(stream):
    return [1]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    write_clip(folder / "in.y4m", 64, 64, FRAMES)
    for name in ("in.264", "in.mp4"):
        svcwm.encode(folder / "in.y4m", folder / name, SETTINGS)
    (folder / "mine.py").write_text(PLUGIN)
    return folder


@pytest.mark.parametrize(("burst", "length"), [(None, 1.25), (1, 1), (5, 5)])
def test_losses_have_their_share_and_length(burst, length):
    fates = list(itertools.islice(losses("loss", 0.2, burst, np.random.default_rng(0)), 100_000))
    assert np.mean(fates) == pytest.approx(0.2, rel=0.05)
    runs = [len(list(run)) for is_lost, run in itertools.groupby(fates) if is_lost]
    assert np.mean(runs) == pytest.approx(length, rel=0.05)


@pytest.mark.parametrize("name", ["in.264", "in.mp4"])
def test_a_loss_that_leaves_no_picture_is_named_as_the_cause(name, folder, tmp_path):
    run = run_cli("attack", folder / name, tmp_path / "out.y4m", "packet-loss:1")
    run.assert_error(f"what packet-loss leaves of {folder / name}: has no H.264 picture")


def test_bursts_too_short_for_the_share_are_refused(folder, tmp_path):
    run_cli("attack", folder / "in.264", tmp_path / "out.264", "packet-loss:0.8,burst=2").assert_error(
        "at least 4"
    )


@pytest.mark.parametrize(("layers", "safe"), [("all", {7, 8, 15}), ("upper", {1, 5, 6, 7, 8, 14, 15})])
def test_alone_it_writes_what_is_left_of_the_stream(layers, safe, folder, tmp_path):
    svcwm.attack(folder / "in.264", tmp_path / "out.264", f"packet-loss:0.3,layers={layers}")
    sent, left = nal_units(folder / "in.264"), nal_units(tmp_path / "out.264")
    remaining = iter(sent)
    assert all(nal in remaining for nal in left)
    assert len(left) < len(sent)
    assert [nal for nal in left if nal[0] & 31 in safe] == [nal for nal in sent if nal[0] & 31 in safe]


@pytest.mark.parametrize("name", ["in.264", "in.mp4"])
@pytest.mark.parametrize(
    "chain",
    [
        "packet-loss:0.5",
        "frame-loss:0.5",
        "x264:gop=5 packet-loss:0.4",
        "none packet-loss:0.3 packet-loss:0.3",
        "packet-loss:0.5 packet-loss:0.3",
        "packet-loss:0.5 requantise",
    ],
)
def test_concealment_keeps_the_count(chain, name, folder, tmp_path):
    assert svcwm.attack(folder / name, tmp_path / "out.y4m", chain, conceal=True, seed=1).frames == FRAMES
    assert svcwm.attack(folder / name, tmp_path / "out.y4m", chain, seed=1).frames < FRAMES


def test_a_variable_frame_rate_is_no_loss(tmp_path, folder):
    svcwm.attack(folder / "in.y4m", tmp_path / "uneven.mp4", "frame-loss:0.3")
    count = svcwm.encode(tmp_path / "uneven.mp4", tmp_path / "coded.mp4", SETTINGS).frames
    svcwm.attack(tmp_path / "coded.mp4", tmp_path / "lost.mp4", "packet-loss:0.5")
    for name in ("coded.mp4", "lost.mp4"):
        assert svcwm.decode(tmp_path / name, tmp_path / "out.y4m", conceal=True).frames == count < FRAMES


def test_a_lost_frame_repeats_the_one_before_at_its_own_time():
    frames = [replace(frame, time=Fraction(index)) for index, frame in enumerate(clip(frames=12))]
    left = [int(frame.time) for frame in attack_frames(frames, VideoInfo(64, 48), "frame-loss:0.5", seed=3)]
    filled = list(attack_frames(frames, VideoInfo(64, 48), "frame-loss:0.5", seed=3, conceal=True))
    assert 0 < left[0] < len(left) < 12
    for index, frame in enumerate(filled):
        shown = max((each for each in left if each <= index), default=left[0])
        assert (frame.time, frame.tobytes()) == (index, frames[shown].tobytes())


@pytest.mark.parametrize("seed", [1, 3])
@pytest.mark.parametrize(("source", "spec"), [("in.mp4", "packet-loss:0.3"), ("in.y4m", "frame-loss:0.4")])
def test_measure_counts_every_frame_of_the_reference(source, spec, seed, folder, tmp_path):
    svcwm.attack(folder / source, tmp_path / "lost.mp4", spec, seed=seed)
    svcwm.attack(folder / source, tmp_path / "filled.y4m", spec, seed=seed, conceal=True)
    expected = svcwm.measure(folder / "in.y4m", tmp_path / "filled.y4m", metrics=["psnr_y"])
    assert (
        svcwm.measure(folder / "in.y4m", tmp_path / "lost.mp4", metrics=["psnr_y"], conceal=True) == expected
    )


def test_measure_names_conceal_for_a_test_that_has_lost_its_end(folder, tmp_path):
    svcwm.encode(folder / "in.y4m", tmp_path / "short.mp4", codec="h264", frames=19)
    with pytest.raises(InputError, match=r"differ in length.*--conceal"):
        svcwm.measure(folder / "in.y4m", tmp_path / "short.mp4", metrics=["psnr_y"])
    with pytest.warns(svcwm.SvcwmWarning, match="lacks 1 of the 20 frames"):
        svcwm.measure(folder / "in.y4m", tmp_path / "short.mp4", metrics=["psnr_y"], conceal=True)
    with pytest.raises(InputError, match=r"measures the start$"):
        svcwm.measure(tmp_path / "short.mp4", folder / "in.y4m", metrics=["psnr_y"])


def test_a_plugin_may_drop_access_units(folder, tmp_path):
    svcwm.attack(folder / "in.mp4", tmp_path / "out.mp4", f"{folder / 'mine.py'}:ends")
    svcwm.decode(tmp_path / "out.mp4", tmp_path / "out.y4m", conceal=True)
    with open_input(tmp_path / "out.y4m") as lost, open_input(folder / "in.mp4") as whole:
        equal = [one.tobytes() == other.tobytes() for one, other in zip(lost, whole, strict=True)]
    assert equal == [False] * 8 + [True] * 11 + [False]


def test_a_plugin_must_give_a_stream(folder, tmp_path):
    with pytest.raises(InputError, match="bytes or NAL units"):
        svcwm.attack(folder / "in.264", tmp_path / "out.264", f"{folder / 'mine.py'}:wrong")


def test_compare_conceals_at_one_bit_rate(folder, tmp_path):
    attacks = [
        "packet-loss:0.1",
        "packet-loss:1",
        "layer:0 packet-loss:0.1",
        "frame-loss:0.2",
        f"{folder / 'mine.py'}:thin",
    ]
    results = svcwm.compare(
        folder / "in.y4m",
        strategies="every-block",
        domains=["pixel", "residual"],
        attacks=attacks,
        metrics="psnr",
        runs=1,
        strength=4,
        wrong_keys=0,
        settings=SETTINGS,
        bitrate=250,
    )
    assert (results["options"]["bitrate"], results["options"]["conceal"]) == (250, True)
    for each in (*results["unmarked"], *results["trials"]):
        assert each["kbps"] == pytest.approx(250, rel=0.03)
    for trial in results["trials"]:
        found = {each["attack"]: each for each in trial["attacks"]}
        assert not any(each["error"] for each in found.values())
        assert found["packet-loss:0.1"]["z"] > 0.8 * found["none"]["z"] > 2
        assert not found["packet-loss:1"]["detected"]
