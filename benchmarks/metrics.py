"""The speed of each metric on CIF frames, beside scikit-image's SSIM: python -m benchmarks.metrics CLIP"""

import itertools
import time
from pathlib import Path

import click

from benchmarks import store
from svcwm.evaluate import attack_frames, measure_frames
from svcwm.evaluate.metrics.meter import usable_metrics
from svcwm.video import open_video

PEER = "ssim"
GROUPS = ("noise,flicker", "psnr_y", PEER, "ssim_block", "vmaf", "fidelity", "rms_fit", "masked_error")
FRAMES = 32
REPEATS = 3


def frames_per_second(clip: Path) -> dict[str, float]:
    """In CPU time, the best of several runs."""
    with open_video(clip) as video:
        cif = attack_frames(itertools.islice(video, FRAMES), video.info, "scale:352x288")
        frames, info = list(cif), cif.info
    coded = list(attack_frames(frames, info, "x264:crf=28"))
    usable = usable_metrics("all", info.width, info.height)

    def seconds(group: str) -> float:
        start = time.process_time()
        measure_frames(frames, coded, info, metrics=group)
        return time.process_time() - start

    groups = [group for group in GROUPS if group.split(",")[0] in usable]
    return {group: len(frames) / min(seconds(group) for _ in range(REPEATS)) for group in groups}


@click.command()
@click.argument("clip", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--out", type=click.Path(path_type=Path), help="Also write the figures to this JSON file.")
def main(clip: Path, out: Path | None) -> None:
    speeds = frames_per_second(clip)
    rows = {
        name: {"fps": round(fps, 1), "ratio": round(fps / speeds[PEER], 2)} for name, fps in speeds.items()
    }
    for name, row in rows.items():
        click.echo(f"{name:<14} {row['fps']:8.1f} frames/s {row['ratio']:7.2f} times scikit-image's SSIM")
    if out:
        store.save(out, {"clip": clip.name, "peer": "scikit-image's SSIM", "metrics": rows})


if __name__ == "__main__":
    main()
