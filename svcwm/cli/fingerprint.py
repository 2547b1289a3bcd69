"""`svcwm fingerprint prepare`, `copy` and `trace`."""

from functools import partial
from typing import TYPE_CHECKING, Any

import click

from svcwm import operations
from svcwm.cli import options
from svcwm.cli.help import Documented
from svcwm.cli.output import count, describe_accused, report, say
from svcwm.codec.settings import PRESETS, Settings

if TYPE_CHECKING:
    from svcwm.operations._fingerprint import Excerpt, TraceResult

_choice = partial(click.Choice, case_sensitive=False)


def _settings(**given: Any) -> Settings:
    # A GOP of 1 allows any intra period.
    return Settings(gop=1, **{name: value for name, value in given.items() if value is not None})


_codec_options = options.group(
    "Coding",
    click.option(
        "--codec", type=_choice(options.CODECS), default="h264", show_default=True, help="The codec."
    ),
    options.crf_option,
    click.option("--bitrate", type=float, metavar="KBPS", help="The rate of a segment, in place of --crf."),
    click.option("--preset", type=_choice(PRESETS), help="Slower gives a smaller file.  [default: medium]"),
    click.option(
        "--intra-period", type=int, help="Frames from one intra picture to the next.  [default: a segment]"
    ),
    options.threads_option,
    options.gather("settings", _settings, "preset", "intra_period", "threads"),
)


@click.group(no_args_is_help=False)
def fingerprint() -> None:
    """Give each recipient a copy of their own without an encode, and trace a leak to its recipient."""


@fingerprint.command(cls=Documented)
@click.argument("input", metavar="IN")
@click.argument("folder", metavar="DIR")
@options.key_option
@click.option(
    "--segment",
    type=float,
    default=1.0,
    show_default=True,
    metavar="SECONDS",
    help="A segment's length, up to 10.",
)
@click.option(
    "--colluders",
    type=int,
    default=2,
    show_default=True,
    metavar="C",
    help="The coalition size that the code is for, up to 16.",
)
@options.json_option
@_codec_options
@options.frames_option
@options.raw_options
@options.resize_option
def prepare(input: str, folder: str, as_json: bool, **arguments: Any) -> None:
    """Encode two variants of IN into DIR, and say how long an excerpt must be to name its recipient.

    If it is stopped, the same command resumes it. Keep DIR private: copies and tracing need it.

    Example:
        svcwm fingerprint prepare film.mp4 film --key secret.key
    """
    result = operations.fingerprint_prepare(input, folder, **arguments)
    kept = f", {result.resumed:,} of them from an earlier run" if result.resumed else ""
    lines = [f"{count(result.segments, 'segment')}{kept}, {count(result.bytes, 'byte')} in both variants"]
    lines += [f"{_goal(each)} takes an excerpt of {_length(each)}" for each in result.excerpts]
    report(result, as_json, "\n".join(lines))
    if result.segments < result.excerpts[-1].segments:
        advice = "; a shorter --segment helps" if result.frames > result.segments else ""
        say(f"note: the title is too short for {_goal(result.excerpts[-1])}{advice}")


@fingerprint.command(cls=Documented)
@click.argument("folder", metavar="DIR")
@click.argument("output", metavar="OUT")
@options.key_option
@click.option("--recipient", required=True, metavar="NAME", help="Whose copy it is.")
@options.json_option
def copy(folder: str, output: str, as_json: bool, **arguments: Any) -> None:
    """Join a recipient's segments of DIR into the container OUT, or write an HLS playlist.

    Example:
        svcwm fingerprint copy film for-17.mp4 --key secret.key --recipient "reviewer 17"
        svcwm fingerprint copy film site/17.m3u8 --key secret.key --recipient "reviewer 17"
    """
    result = operations.fingerprint_copy(folder, output, **arguments)
    report(result, as_json, f"{count(result.segments, 'segment')}, {count(result.bytes, 'byte')}")


@fingerprint.command(cls=Documented)
@click.argument("leak")
@click.argument("folder", metavar="DIR")
@options.key_option
@click.option("--recipients", required=True, metavar="FILE", help="A name on each line.")
@click.option(
    "--pf",
    type=float,
    default=1e-6,
    show_default=True,
    metavar="P",
    help="The probability of accusing any innocent recipient.",
)
@options.json_option
@options.frames_option
@options.raw_options
def trace(leak: str, folder: str, as_json: bool, **arguments: Any) -> None:
    """Name the recipients from whose copies of DIR the video LEAK was made. The status is 1 if there is none.

    Example:
        svcwm fingerprint trace leak.mp4 film --key secret.key --recipients reviewers.txt
    """
    result = operations.fingerprint_trace(leak, folder, **arguments)
    found = f"found {count(result.frames, 'frame')} in {count(result.segments, 'segment')} of the title"
    report(result, as_json, "\n".join([found, *(describe_accused(result.accused) or _advice(result))]))
    if not result.accused:
        raise click.exceptions.Exit(1)


def _advice(result: "TraceResult") -> list[str]:
    lines = [f"{_goal(each)} would take about {_length(each)} more" for each in result.more]
    if result.segments and not lines:
        lines = [
            "no excerpt of this quality would do: it is unmarked or too damaged, the title is too short, "
            "or its recipient is not in the list"
        ]
    return ["nobody is accused", *lines]


def _goal(excerpt: "Excerpt") -> str:
    whom = "one leaker" if excerpt.colluders == 1 else f"one of {excerpt.colluders} colluders"
    return f"naming {whom} among {count(excerpt.recipients, 'recipient')} at {excerpt.pf:g}"


def _length(excerpt: "Excerpt") -> str:
    return f"{excerpt.seconds:,.1f} s ({count(excerpt.segments, 'segment')})"
