"""RivaGAN beside our marks with a payload, by BER on the same frames at the same PSNR."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any

from svcwm.errors import InputError
from svcwm.evaluate.attacks.titles import attack_title
from svcwm.evaluate.comparison.records import TrialRecord
from svcwm.evaluate.comparison.results import grouped
from svcwm.evaluate.intervals import mean_interval

from ..claims import Claim, Headline, outcome, verdicts
from ..pages import Block
from ..run import Run
from ..store import Measurement, Results
from ..tables import Table, interval, keys_text, number
from .comparing import compare_all
from .leaderboard.trials import excerpt

NAME = "RivaGAN"
PEER = f"{Path(__file__).parents[2] / 'examples' / 'rivagan.py'}:RivaGan"
OURS = ("informed", "stdm")
# The network takes seconds for each frame that it marks or reads.
FRAMES = 12
CLIPS = ("galleon", "washdc", "mad900", "tennis")
ATTACKS = (
    *("x264:crf=28,preset=veryfast", "x264:crf=33,preset=veryfast", "scale:0.5", "crop:0.8", "rotate:5"),
    "scale:0.75 crop:0.9 x264:crf=28,preset=veryfast",
)


def measure(run: Run) -> Measurement:
    def trials(paths: list[Path], **options: Any) -> list[TrialRecord]:
        common = {"attacks": ATTACKS, "frames": FRAMES, "codec": "h264", "metrics": "psnr"}
        return compare_all(run, paths, 1, **common, **options)["trials"]

    sources = [run.clip(name) for name in CLIPS]
    if ".py:" in PEER and not Path(PEER.rpartition(":")[0]).is_file():
        raise InputError("rivagan needs examples/rivagan.py, so run it in a checkout of svcwm")
    with tempfile.TemporaryDirectory(prefix="svcwm-rivagan-") as folder:
        paths = [excerpt(name, source, Path(folder)) for name, source in zip(CLIPS, sources, strict=True)]
        theirs = trials(paths, strategies=PEER, strength=1)
        figures = [_figures(NAME, each) for each in theirs]
        for path in paths:
            loss = fmean(each["quality_loss"] or 0 for each in theirs if each["clip"] == path.name)
            figures += [
                _figures(each["strategy"], each) for each in trials([path], strategies=OURS, psnr_loss=loss)
            ]
    return {"frames": FRAMES, "keys": run.keys(1), "attacks": ["none", *ATTACKS], "trials": figures}


def _figures(name: str, trial: TrialRecord) -> dict[str, Any]:
    return {
        "strategy": name,
        "clip": Path(trial["clip"]).stem,
        "payload_bits": trial["payload_bits"],
        "extra_rate": trial["extra_rate"],
        "quality_loss": trial["quality_loss"],
        "on_target": trial["on_target"],
        "ber": [each["ber"] for each in trial["attacks"]],
        "exact": [each["message_read"] for each in trial["attacks"]],
    }


def render(results: Results) -> Iterator[Block]:
    stored = results["model"]
    by_strategy = {name: trials for (name,), trials in grouped(stored["trials"], "strategy").items()}
    clips = list(dict.fromkeys(each["clip"] for each in stored["trials"]))

    def bers(name: str, place: int) -> list[float]:
        """In percent, for each clip."""
        by_clip = grouped(by_strategy[name], "clip")
        return [100 * fmean(each["ber"][place] for each in by_clip[clip,]) for clip in clips]

    def cell(name: str, place: int) -> str:
        exact = sum(bool(each["exact"][place]) for each in by_strategy[name])
        return f"{interval(*mean_interval(bers(name, place)))} ({exact}/{len(by_strategy[name])})"

    def claim(name: str) -> Claim:
        lower: list[str] = []
        higher: list[str] = []
        cases = []
        for place, attack in enumerate(stored["attacks"][1:], 1):
            leads = [a - b for a, b in zip(bers(NAME, place), bers(name, place), strict=True)]
            lead, margin = mean_interval(leads)
            cases.append(lead > 0)
            if margin is not None and abs(lead) > margin:
                (lower if lead > 0 else higher).append(attack_title(attack))
        evidence = (
            f"The mean is lower after {sum(cases)} of {len(cases)} attacks. By the 95% interval of the "
            f"difference over clips, it is clearly lower after: {'; '.join(lower) or 'none'}. "
            f"It is clearly higher after: {'; '.join(higher) or 'none'}."
        )
        return Claim(f"{name} has a lower BER than {NAME}.", evidence, outcome(cases))

    claims = list(map(claim, list(by_strategy)[1:]))
    means = (
        f"{number(fmean(fmean(bers(name, place)) for place in range(1, len(stored['attacks']))))}% for {name}"
        for name in by_strategy
    )
    overheads = (
        f"{number(fmean(each['extra_rate'] for each in trials))}%" for trials in by_strategy.values()
    )
    yield Headline(
        f"On {stored['frames']} frames of {len(clips)} clips at equal PSNR, the mean BER after attacks and "
        f"before error correction is {', '.join(means)}. Their bit-rate overheads are {', '.join(overheads)}."
    )
    yield (
        f"{NAME}, with the trained models of invisible-watermark in onnxruntime, marks the first "
        f"{stored['frames']} frames of {len(clips)} of [the leaderboard's](leaderboard.md) small clips at "
        f"its own strength, with {keys_text(stored['keys'])}. On each clip, our marks are set to the same "
        "loss of PSNR, with chroma counted. All go through `--codec h264`, and all read every frame, blind."
    )
    yield verdicts(claims, "Verdicts.")
    yield Table(
        "BER in percent, before any error correction, with Student's 95% interval over clips. Chance gives "
        "50. In brackets are the trials in which the exact payload is read.",
        ["Attack", *by_strategy],
        [
            [attack_title(attack), *(cell(name, place) for name in by_strategy)]
            for place, attack in enumerate(stored["attacks"])
        ],
    )
    yield Table(
        "Payload and cost, as means over the clips.",
        ["Strategy", "Payload (bits)", "PSNR loss (dB)", "Off target", "Bit-rate overhead (%)"],
        [
            [
                name,
                trials[0]["payload_bits"],
                number(fmean(each["quality_loss"] for each in trials), 2),
                sum(each["on_target"] is False for each in trials),
                number(fmean(each["extra_rate"] for each in trials), signed=True),
            ]
            for name, trials in by_strategy.items()
        ],
    )
    yield (
        f"{NAME}'s bits are raw. Ours are those of a code word four times as long as the payload, so our "
        "marks carry more bits at these error rates, and correct some errors. The clips are this short "
        "because the network is slow. That is a hard case for a mark that gathers evidence over time, as "
        "`informed` does against geometric attacks. The leaderboard has it on longer clips."
    )
