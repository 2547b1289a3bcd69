"""`stdm` beside `informed`: cost, edits, removal and forgery, two colluders, and false accusations."""

from collections.abc import Iterator
from statistics import fmean

from svcwm import operations

from .. import manifest
from ..claims import Headline
from ..pages import Block
from ..run import Run
from ..store import Measurement, Results
from ..tables import Table, number
from . import stdm_trials as trials
from .repost_trials import SECONDS, Edit, Figures
from .stdm_trials import CANDIDATES, CRF, LEAK_CRF, PF, STRATEGIES, STRENGTHS, Video

CLIPS = ("coastguard", "container", "deadline", "highway", "mother_daughter", "news", "soccer", "tempete")
HD_CLIP, HD_SECONDS = "blocks", 4
ATTACKED_CLIPS = ("news", "soccer")
ATTACKED_FRAMES = 240
# In dB: a removal above this leaves a picture that is worth leaking.
GOOD_PSNR = 37

RECODED, CROPPED = f"CRF {LEAK_CRF}", "Cropped to 75%, read with the original"
EDITS = {
    "Scaled to 75%": Edit("scale=trunc(iw*3/8)*2:trunc(ih*3/8)*2", CRF),
    "Scaled to 50%": Edit("scale=trunc(iw/4)*2:trunc(ih/4)*2", CRF),
    "Gain of 0.8": Edit("lutyuv=y=val*0.8+20", CRF),
    "Every other second cut out": Edit("select='lt(mod(t,2),1)',setpts=N/FRAME_RATE/TB", CRF),
    CROPPED: Edit("crop=iw*0.75:ih*0.75", CRF),
}
HD_EDITS = {RECODED: Edit(crf=LEAK_CRF), **EDITS}
TITLE_EDITS = {
    RECODED: Edit(crf=LEAK_CRF),
    f"Seconds 15 to 25, CRF {LEAK_CRF}": Edit("trim=15:25,setpts=PTS-STARTPTS", LEAK_CRF),
}


def measure(run: Run) -> Measurement:
    videos = [Video((run.clip(name),), name, SECONDS) for name in CLIPS]
    hd = Video((run.clip(HD_CLIP),), HD_CLIP, HD_SECONDS)
    title = Video(tuple(map(run.clip, CLIPS)), "title", None)
    cases = [*((video, EDITS) for video in videos), (hd, HD_EDITS), (title, TITLE_EDITS)]
    *cif, in_hd, in_title = run.map(trials.edited, [(*case, (CROPPED,)) for case in cases], "edits")
    return {
        "edits": {"cif": dict(zip(CLIPS, cif, strict=True)), "hd": in_hd, "title": in_title},
        "traced": dict(zip(CLIPS, run.map(trials.trace, videos, "tracing"), strict=True)),
        "removal": dict(zip(CLIPS, run.map(trials.removal, videos, "removal"), strict=True)),
        "security": dict(zip(ATTACKED_CLIPS, _security(run), strict=True)),
    }


def _security(run: Run) -> list[Figures]:
    document = operations.compare(
        [run.clip(name) for name in ATTACKED_CLIPS],
        strategies="stdm",
        suites="security",
        strength=1,
        runs=1,
        wrong_keys=0,
        metrics="psnr",
        settings=trials.SETTINGS,
        codec="h264",
        crf=CRF,
        frames=ATTACKED_FRAMES,
        sweep=run.sweep,
    )
    fields = ("attack", "error", "detected", "message_read", "psnr_y")
    return [
        {
            kind: [{name: value for name, value in each.items() if name in fields} for each in tests]
            for kind, tests in (("attacks", trial["attacks"]), ("forgeries", trial["forgeries"]))
        }
        for trial in document["trials"]
    ]


def render(results: Results) -> Iterator[Block]:
    measured = results["model"]
    traced = {each: [clip[each] for clip in measured["traced"].values()] for each in STRATEGIES}
    yield _headline(traced, measured["removal"])
    shaping = [name for name in measured["traced"] if "stdm" in manifest.entry(name).shaped]
    yield (
        f"{SECONDS} seconds of each CIF clip are marked with a text of 8 letters and "
        f"`--codec h264 --crf {CRF} --preset fast`, with one key for each clip. FFmpeg's program makes the "
        "leaks, with x264's default preset. Of these clips, the following [shaped](clips.md) the design of "
        f"`stdm`: {', '.join(shaping) or 'none'}."
    )
    yield _comparison(traced)
    yield (
        "The overhead at equal PSNR is against the unmarked encode that has the marked one's luma PSNR, "
        f"interpolated between CRF {CRF} and {trials.OTHER_CRF}. It leaves out the distortion that "
        f"`informed` adds in chroma. Colluders average two copies and encode at CRF {CRF}. Accusations are "
        f"from a list of {CANDIDATES:,} names, with `--pf {PF:g}`."
    )
    yield _innocents(traced)
    yield _edits(measured["edits"])
    yield _removal(measured["removal"])
    yield _suite(measured["security"])


def _headline(traced: dict[str, list[Figures]], removal: dict[str, list[Figures]]) -> Headline:
    ours, default = traced["stdm"], traced["informed"]
    removed = {name: points[0]["removed"] or 0 for name, points in removal.items()}
    weakest = max(removed, key=removed.__getitem__)
    return Headline(
        f"`stdm` gives its 64 bits after CRF {LEAK_CRF} on {_share([each['read'] for each in ours])} "
        f"clips, for {_mean(ours, 'overhead')}% more bits at equal PSNR. `informed` does on "
        f"{_share([each['read'] for each in default])}, for {_mean(default, 'overhead')}%. On "
        f"{_share([psnr > GOOD_PSNR for psnr in removed.values()])} clips, the best attack that we know "
        f"removes `stdm` and leaves a PSNR of over {GOOD_PSNR} dB. The weakest clip is {weakest}, at "
        f"{_psnr(removal[weakest][0]['removed'])} dB."
    )


def _comparison(traced: dict[str, list[Figures]]) -> Table:
    def column(clips: list[Figures]) -> dict[str, str]:
        cells = {
            "Bit-rate overhead at equal PSNR, %": _mean(clips, "overhead"),
            "Bit-rate overhead at equal CRF, %": _mean(clips, "bits"),
            "Luma PSNR lost at equal CRF, dB": _mean(clips, "loss", 2),
            f"z after CRF {LEAK_CRF}": _mean(clips, "z"),
            f"64 bits read after CRF {LEAK_CRF}": _share([each["read"] for each in clips]),
        }
        pairs = {"strangers": "unrelated names", "neighbours": "names one letter apart"}
        for kind, names in pairs.items():
            for least, who in ((1, "at least one"), (2, "both")):
                caught = [each[kind]["guilty"] >= least for each in clips]
                cells[f"Colluders with {names}: {who} accused"] = _share(caught)
        return cells | {
            "Innocents accused with them": str(
                sum(each[kind]["innocent"] for each in clips for kind in pairs)
            ),
            "Accused from the unmarked video": str(sum(each["unmarked"] for each in clips)),
            "Accused with another key": str(sum(each["other_key"] for each in clips)),
        }

    columns = [column(clips) for clips in traced.values()]
    rows = [[name, *(each[name] for each in columns)] for name in columns[0]]
    return Table(
        "Cost, robustness and tracing, as means or counts over the clips.", ["Measure", *traced], rows
    )


def _innocents(traced: dict[str, list[Figures]]) -> Table:
    rows = []
    for strategy, clips in traced.items():
        for group, label in (("random", "random"), ("neighbours", "one letter from the leaker's")):
            total, *counts = map(sum, zip(*(each["innocents"][group] for each in clips), strict=True))
            stated = (total * 10.0**exponent for exponent in trials.EXPONENTS)
            cells = (f"{count:,} ({mean:,.5g})" for count, mean in zip(counts, stated, strict=True))
            rows.append([strategy, label, f"{total:,}", *cells])
    caption = (
        f"Innocents who reach a p-value against the leaks at CRF {LEAK_CRF}, before the correction for a "
        "list. In brackets is the mean count that the p-value allows. A count scatters by about the "
        "square root of its mean."
    )
    header = ["Strategy", "Names", "Innocents", *(f"p ≤ 1e{exponent}" for exponent in trials.EXPONENTS)]
    return Table(caption, header, rows, labels=2)


def _edits(measured: Figures) -> Table:
    groups = {
        "CIF clips": list(measured["cif"].values()),
        f"{HD_CLIP}, 720p, {HD_SECONDS} s": [measured["hd"]],
        f"The whole clips joined, {measured['title']['frames']:,} frames": [measured["title"]],
    }
    rows = []
    for label, videos in groups.items():
        for name in videos[0]["edits"]:
            found = [each["edits"][name] for each in videos]
            rows.append([label, name, _share([each["read"] for each in found]), _mean(found, "z")])
    caption = f"stdm after edits, which are encoded at CRF {CRF} unless another is named."
    return Table(caption, ["Video", "Edit", "64 bits read", "Mean z"], rows, labels=2)


def _removal(removal: dict[str, list[Figures]]) -> Table:
    rows = [
        [name, *(f"{_psnr(each['removed'])} dB for {number(each['overhead'])}%" for each in points)]
        for name, points in removal.items()
    ]
    caption = (
        "The highest luma PSNR at which the attack erase leaves no detectable mark, found by bisection in "
        "whole decibels, and the mark's overhead at equal PSNR. Lower is better for both."
    )
    return Table(caption, ["Clip", *(f"Strength {strength:g}" for strength in STRENGTHS)], rows)


def _suite(security: dict[str, Figures]) -> Table:
    rows = []
    for name, tests in security.items():
        outcomes = {
            "Payload read": [each for each in tests["attacks"] if each["message_read"]],
            "Detected without its payload": [
                each for each in tests["attacks"] if each["detected"] and not each["message_read"]
            ],
            "Removed": [each for each in tests["attacks"] if each["detected"] is False],
            "Forgery detected": [each for each in tests["forgeries"] if each["detected"]],
            "Forgery not detected": [each for each in tests["forgeries"] if each["detected"] is False],
            "Did not run": [each for kind in tests.values() for each in kind if each["detected"] is None],
        }
        for outcome, found in outcomes.items():
            listed = ", ".join(f"{each['attack']} ({number(each['psnr_y'])} dB)" for each in found)
            if found:
                rows.append([name, outcome, f"{len(found)} trials" if outcome == "Payload read" else listed])
    caption = "stdm in the suite security, with the luma PSNR that each attack leaves."
    return Table(caption, ["Clip", "Outcome", "Attacks"], rows, labels=3)


def _mean(found: list[Figures], name: str, digits: int = 1) -> str:
    return number(fmean(each[name] for each in found), digits)


def _share(outcomes: list[bool]) -> str:
    return f"{sum(outcomes)} of {len(outcomes)}"


def _psnr(removed: int | None) -> str:
    if removed is None:
        return f"under {trials.ERASE_PSNRS[-1]}"
    return f"{removed} or more" if removed == trials.ERASE_PSNRS[0] else str(removed)
