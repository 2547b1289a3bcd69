"""`svcwm fingerprint`: what it costs, and whom it names after edits, removal attacks and collusion."""

from collections.abc import Iterator, Sequence
from statistics import fmean, median

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import binom

from svcwm.evaluate.attacks.suites import get_suite
from svcwm.fingerprint.tardos import Scorer
from svcwm.watermark.statistics import bonferroni

from ..claims import Headline
from ..pages import Block
from ..plots import COLOURS, Plot
from ..run import Run
from ..store import Measurement, Results
from ..tables import Table, number
from .fingerprint_simulations import Coalition, caught, innocents_within
from .fingerprint_trials import (
    COLLUSION_PF,
    FPS,
    GAMMAS,
    LEAK_CRF,
    LEAK_RATES,
    ONE_PF,
    RECIPIENTS,
    Source,
    Trials,
    try_title,
)
from .informed_trials import Figures
from .repost_trials import X264_PRESET

CIF_CLIPS = (
    *("foreman", "akiyo", "football", "container", "news", "coastguard", "hall_monitor", "soccer"),
    *("mother_daughter", "tempete", "silent", "city", "bridge_far", "deadline", "flower", "highway"),
    *("bowing", "waterfall", "paris"),
)
HD_CLIPS = ("blocks", "flower_hd", "coffee", "bunny")
OTHER_CLIPS = ("students", "pamphlet")
CLIP_FRAMES, SEGMENT_FRAMES = 300, 10
# The cost at the command's defaults is measured on so many frames of each CIF clip.
DEFAULT_FRAMES = 60

EXCERPT, COLLUSION = 45, 180
EDITS, HD_EDITS, ATTACK_TRIALS, CONTROLS = 20, 10, 3, 3
COLLUSIONS = (("average", 2, 20), ("interleave", 2, 20), ("average", 4, 3))

# `tailored` stands for the attacks that a strategy brings, and a title has no strategy.
SUITE = tuple(chain for chain in get_suite("security").chains if chain != "tailored")
HARDER = (
    *(f"estimate:35,frames={SEGMENT_FRAMES}", "estimate:35,by=denoise", "estimate:30,by=denoise"),
    *("shrink:30", "shrink:25", "band-noise:25"),
)
HD_ATTACKS = ("estimate:35", "estimate:40,by=denoise", "shrink:35", "band-noise:35")

# For each number of colluders: the mixes, the lengths and the trials.
SIMULATIONS = {
    2: (("average", "interleave"), (60, 90, 120, 150, 180), 1000),
    4: (("average", "interleave", "majority", "minority"), (200, 400, 600, 800, 1000), 200),
}
INNOCENTS, LEVELS = 1_000_000, (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)

_CONTROL_NAMES = {
    "unmarked": f"The unmarked source, at CRF {LEAK_CRF}",
    "same_footage": "The same footage, prepared with another key and copied for a listed name",
    "other_footage": "Other footage, prepared with the same key and copied for a listed name",
}


def measure(run: Run) -> Measurement:
    def source(name: str, clips: Sequence[str], frames: int = CLIP_FRAMES) -> Source:
        return Source(name, [run.clip(each) for each in clips], frames, SEGMENT_FRAMES, "fast")

    cif = Trials(
        source("CIF", CIF_CLIPS),
        EXCERPT,
        EDITS,
        leak_height=240,
        attacks=(*SUITE, *HARDER),
        attack_trials=ATTACK_TRIALS,
        collusion=COLLUSION,
        collusions=COLLUSIONS,
        controls=CONTROLS,
        other=source("other", OTHER_CLIPS),
    )
    large = Trials(source("720p", HD_CLIPS), EXCERPT, HD_EDITS, 360, HD_ATTACKS, attack_trials=1)
    usual = Trials(Source("CIF, defaults", cif.source.clips, DEFAULT_FRAMES, FPS, "medium"), 0, 0, 0)
    tasks = (cif, large, usual)
    titles = dict(zip((each.source.name for each in tasks), run.map(try_title, tasks, "titles"), strict=True))

    averaged = {
        each["colluders"]: each["trials"] for each in titles["CIF"]["collusions"] if each["mix"] == "average"
    }
    coalitions = [
        Coalition(count, mix, lengths, trials, averaged[count])
        for count, (mixes, lengths, trials) in SIMULATIONS.items()
        for mix in mixes
    ]
    simulations = [
        {
            "colluders": each.colluders,
            "mix": each.mix,
            "lengths": each.lengths,
            "trials": each.trials,
            "caught": hits,
        }
        for each, hits in zip(coalitions, run.map(caught, coalitions, "coalitions"), strict=True)
    ]
    cases = [(averaged[count][0]["values"], count, INNOCENTS, LEVELS) for count in SIMULATIONS]
    within = dict(zip(map(str, SIMULATIONS), run.map(innocents_within, cases, "innocents"), strict=True))
    return {
        "excerpt": EXCERPT,
        "collusion": COLLUSION,
        "titles": titles,
        "simulations": simulations,
        "innocents": {"count": INNOCENTS, "levels": LEVELS, "within": within},
    }


def render(results: Results) -> Iterator[Block]:
    model = results["model"]
    titles, cif = model["titles"], model["titles"]["CIF"]
    edits = [each for title in titles.values() for each in title["edits"]]
    pairs = [trial for each in cif["collusions"] if each["colluders"] == 2 for trial in each["trials"]]
    overhead = max(each["overhead"] for each in titles.values())
    loss = max(each["plain_psnr"] - each["psnr"] for each in titles.values())
    yield Headline(
        f"Among {len(RECIPIENTS)} recipients, {model['excerpt']} segments name the leaker in {_named(edits)} "
        f"cropped and re-encoded leaks, at a false-alarm rate of {ONE_PF:g}. At {COLLUSION_PF:g}, "
        f"{model['collusion']} segments name one of two colluders in {_named(pairs)}. The titles are CIF and "
        f"720p, in segments of {cif['segment_frames']} frames. The pattern costs up to {number(overhead)}% "
        f"in bits and {number(loss)} dB, on top of the key frame that starts each segment."
    )
    yield (
        f"Each title joins different clips at {FPS} frames a second, and is prepared once, with x264 at CRF "
        f"23 and a code for two colluders. The leaks are traced with segments of {cif['segment_frames']} "
        f"frames, where the command's default is a second. The list has {len(RECIPIENTS)} recipients, and "
        "every p-value is corrected for it. Each trial draws its recipients, and an excerpt that starts at "
        "any frame, so excerpts overlap and touch one segment more than their length. FFmpeg's program codes "
        f"the edited and the mixed leaks with x264 `{X264_PRESET}` at CRF {LEAK_CRF}. Six of the CIF "
        "clips [shaped](clips.md) the tracing."
    )
    yield _cost_table(titles)
    yield _edits_table(titles, model["excerpt"])
    if misses := _misses(titles):
        yield f"The leaks that name nobody: {'; '.join(misses)}."
    for name, title in titles.items():
        if title["attacks"]:
            yield _attacks_table(name, title["attacks"], model["excerpt"])
    yield _collusions_table(cif["collusions"], model["collusion"])
    yield from _simulations(model["simulations"])
    yield _controls_table(titles)
    yield _innocents_table(model["innocents"])


def _cost_table(titles: dict[str, Figures]) -> Table:
    figures = (("plain_kbps", 0), ("overhead", 1), ("plain_psnr", 2), ("psnr", 2))
    rows = [
        [name, each["preset"], number(each["seconds"], 0), each["segments"], each["segment_frames"]]
        + [number(each[field], digits) for field, digits in figures]
        for name, each in titles.items()
    ]
    header = ["Title", "Preset", "Seconds", "Segments", "Frames in each", "Unmarked, kbit/s"]
    header += ["Bit-rate overhead, %", "Unmarked PSNR, dB", "Copy's PSNR, dB"]
    caption = (
        "One copy against the unmarked encode with the same segments. PSNR is of luma, against the source."
    )
    return Table(caption, header, rows, labels=2)


def _named(trials: Sequence[Figures]) -> str:
    return f"{sum(bool(each['named']) for each in trials)} of {len(trials)}"


def _outcome(trials: Sequence[Figures]) -> list[str]:
    best = [min(each["named"]) for each in trials if each["named"]]
    innocents = sum(each["innocents"] for each in trials)
    return [
        _named(trials),
        number(median(best) if best else None),
        number(max(best, default=None)),
        str(innocents),
    ]


_OUTCOME = ["Named", "Median log₁₀ p of these", "Weakest", "Innocents accused"]


def _is_named_from(trial: Figures, segments: int) -> bool:
    """By the first segments of one leaker's excerpt."""
    soft, word = np.array(trial["values"][:segments]), np.array(trial["shares"][:segments], bool)
    log10_p = Scorer(soft, np.full(len(soft), 0.5)).log10_p(word)
    return bonferroni(float(log10_p), len(RECIPIENTS)) <= float(np.log10(ONE_PF))


def _edits_table(titles: dict[str, Figures], excerpt: int) -> Table:
    shorter = [excerpt * ninths // 9 for ninths in (6, 7, 8)]
    rows = [
        [name, *_outcome(trials), *(sum(_is_named_from(each, n) for each in trials) for n in shorter)]
        for name, title in titles.items()
        if (trials := title["edits"])
    ]
    caption = (
        f"One leaker, from {excerpt} segments at a false-alarm rate of {ONE_PF:g}. The leak is cropped to "
        "75% at a random place, scaled to 240 lines (CIF) or 360 (720p), flipped, and given "
        f"{' or '.join(map(str, LEAK_RATES))} frames a second and a gamma of {' or '.join(map(str, GAMMAS))}."
    )
    return Table(caption, ["Title", *_OUTCOME, *(f"Named from the first {n}" for n in shorter)], rows)


def _misses(titles: dict[str, Figures]) -> list[str]:
    return [
        f"{name} from {each['start']:.0f} s on, of which {each['found']} segments were found"
        for name, title in titles.items()
        for each in title["edits"]
        if not each["named"]
    ]


def _attacks_table(name: str, attacked: Sequence[Figures], excerpt: int) -> Table:
    rows = []
    for attack in attacked[0]:
        trials = [each[attack] for each in attacked]
        psnr = number(fmean(each["psnr"] for each in trials))
        rows.append([attack, "yes" if attack in SUITE else "no", psnr, *_outcome(trials)])
    starts = ", ".join(number(next(iter(each.values()))["start"], 0) for each in attacked)
    caption = (
        f"Removal attacks on {excerpt} segments of the {name} title, from {starts} s on, at {ONE_PF:g} and "
        "with no further coding. PSNR is against the recipient's copy."
    )
    if "overwrite" in attacked[0]:
        caption += (
            " To overwrite, the attacker prepares the copy again with another key. Two colluders share only "
            "half of their segments, which at this length is too few to name either."
        )
    return Table(caption, ["Attack", "In the suite security", "PSNR, dB", *_OUTCOME], rows, labels=2)


def _all_named(collusion: Figures) -> int:
    return sum(len(trial["named"]) == collusion["colluders"] for trial in collusion["trials"])


def _collusions_table(collusions: Sequence[Figures], segments: int) -> Table:
    rows = [
        [each["colluders"], each["mix"], *_outcome(each["trials"]), _all_named(each)] for each in collusions
    ]
    caption = (
        f"At least one colluder, from {segments} segments of the CIF title at {COLLUSION_PF:g}. Interleaved "
        "copies take turns of a second. The code is not made for four, whose trials supply soft values to "
        "simulate."
    )
    return Table(caption, ["Colluders", "Mix", *_OUTCOME, "Trials that name all"], rows, labels=2)


def _simulations(simulations: Sequence[Figures]) -> Iterator[Block]:
    groups: dict[int, list[Figures]] = {}
    for each in simulations:
        groups.setdefault(each["colluders"], []).append(each)
    yield (
        "The simulations use a code for as many colluders as there are, and a new key in each trial. Each "
        "segment's soft value is drawn from those of the averaged leaks above that had the same share of "
        "variant B. Draws are independent, whereas a real leak's weak segments come in runs. The other mixes "
        "take each segment from a random colluder, from the majority, or from the minority."
    )
    for count, group in groups.items():
        caption = (
            f"{count} simulated colluders: the percentage of {group[0]['trials']} trials that name at least "
            f"one at {COLLUSION_PF:g}, by the number of segments."
        )
        rows = [[each["mix"], *map(number, _percentages(each))] for each in group]
        yield Table(caption, ["Mix", *map(str, group[0]["lengths"])], rows)

    def draw(figure: Figure) -> None:
        for index, (count, group) in enumerate(groups.items(), 1):
            axes = figure.add_subplot(1, len(groups), index)
            for each, colour in zip(group, COLOURS, strict=False):
                axes.plot(each["lengths"], _percentages(each), "o-", color=colour, label=each["mix"])
            axes.set(title=f"{count} colluders", xlabel="Segments", ylabel="Trials that name one, %")
            axes.legend(frameon=False)

    yield Plot("fingerprint", "Simulated collusion, by the length of the leak.", draw)


def _percentages(simulation: Figures) -> list[float]:
    return [100 * hits / simulation["trials"] for hits in simulation["caught"]]


def _controls_table(titles: dict[str, Figures]) -> Table:
    rows = []
    for kind, name in _CONTROL_NAMES.items():
        trials = [each[kind] for each in titles["CIF"]["controls"] if kind in each]
        rows.append([name, len(trials), sum(each["innocents"] for each in trials)])
    edits = [each for title in titles.values() for each in title["edits"]]
    rows.append(
        ["The edited leaks, traced with another key", len(edits), sum(each["other_key"] for each in edits)]
    )
    caption = f"Leaks that should accuse nobody, at {COLLUSION_PF:g}."
    return Table(caption, ["Leak", "Trials", "Accused"], rows)


def _innocents_table(innocents: Figures) -> Table:
    count, within = innocents["count"], innocents["within"]
    rows = [
        [f"{level:g}", f"{level * count:,.0f}", f"{binom.isf(0.01, count, level):,.0f}"]
        + [f"{each[index]:,}" for each in within.values()]
        for index, level in enumerate(innocents["levels"])
    ]
    caption = (
        f"Of {count:,} innocent names, those whose uncorrected p-value is within each level, for the soft "
        "values of one averaged leak. An exact p-value exceeds the limit by chance in one run of a hundred."
    )
    return Table(
        caption, ["Level", "Expected at most", "Limit", *(f"Code for {each}" for each in within)], rows
    )
