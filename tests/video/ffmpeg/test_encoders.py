import os
import platform
import subprocess
import sys

import pytest

import svcwm
from tests.helpers import write_clip


@pytest.mark.skipif(not hasattr(os, "sched_getscheduler"), reason="this system has no scheduling policies")
def test_av1_leaves_the_callers_priority_alone(tmp_path):
    source = write_clip(tmp_path / "in.y4m", 64, 64)
    svcwm.attack(source, tmp_path / "attacked.y4m", ["av1"])
    svcwm.encode(source, tmp_path / "coded.mp4", codec="av1")
    assert os.sched_getscheduler(0) not in (os.SCHED_FIFO, os.SCHED_RR)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc's MALLOC_PERTURB_")
@pytest.mark.parametrize("codec", ["h264", "hevc", "vp9", "av1"])
def test_a_stream_does_not_depend_on_what_the_heap_held(tmp_path, codec):
    """x264's AVX-512 code does, unless a row has a multiple of 8 macroblocks."""
    source, streams = write_clip(tmp_path / "in.y4m", 176, 144, frames=12), set()
    for filling in ("255", "85", "1"):
        output = tmp_path / f"{filling}.mp4"
        command = [sys.executable, "-m", "svcwm", "encode", source, output, "--codec", codec, "--threads=1"]
        subprocess.run(command, env=os.environ | {"MALLOC_PERTURB_": filling}, check=True)
        streams.add(output.read_bytes())
    assert len(streams) == 1
