"""From a stream to one row of features for each group of pictures."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from svcwm.codec.decoder import decode
from svcwm.codec.settings import Point
from svcwm.errors import CorruptStreamError, InputError, UnsupportedStreamError
from svcwm.evaluate.steganalysis.features.base import FeatureSet
from svcwm.evaluate.steganalysis.features.pictures import AnalysedPicture, analysed
from svcwm.evaluate.steganalysis.features.registry import FeatureRecipe, choose_features
from svcwm.files import StrPath
from svcwm.io.inputs import check_point
from svcwm.io.tracks import find_track
from svcwm.plugins.loading import wrap_plugin_errors
from svcwm.util.iterators import closed_with
from svcwm.util.limits import check_frames
from svcwm.video.source import open_source

Features = dict[str, NDArray[np.float64]]
"""By the name of each set: one row for each group of pictures."""

GROUP_FRAMES = 16
# A group's pictures are in memory together.
MOST_GROUP_FRAMES = 256


def extract_features(
    path: StrPath,
    features: str | FeatureSet | Iterable[str | FeatureSet] = (),
    *,
    group: int = GROUP_FRAMES,
    frames: int | None = None,
    point: Point | None = None,
) -> Features:
    """Reads the steganalysis features of an H.264 file. docs/steganalysis.md lists them.

    Args:
        path: A stream or a container.
        features: Names such as `npelo`, specs such as `mine.py:Class`, or instances. By default all built in.
        group: So many frames give one row. A rest of less than half a group is left out, unless it is all.
        frames: Read only so many frames.
        point: The operating point of a scalable stream, whose top layer is analysed. By default the highest.

    Returns:
        An array for each set, by its name, with one row for each group.

    Example:
        rows = extract_features("marked.264", "npelo", group=12)["npelo"]
        print(rows[:, 4].mean())
    """
    check_lengths(group, frames)
    recipes = choose_features(features)
    with pictures_of_file(path, frames, check_point(point)) as pictures:
        return features_of(pictures, recipes, group)


def check_lengths(group: int, frames: int | None) -> None:
    if not isinstance(group, Integral) or not 1 <= group <= MOST_GROUP_FRAMES:
        raise InputError(f"group must be a whole number from 1 to {MOST_GROUP_FRAMES}, not {group!r}")
    check_frames(frames)


@contextmanager
def pictures_of_file(path: StrPath, frames: int | None, point: Point) -> Iterator[Iterator[AnalysedPicture]]:
    with open_source(path) as source, ExitStack() as stack:
        track = find_track(source)
        if track is None:
            raise InputError(f"{source.name}: is not H.264, so it has no levels, modes or vectors to analyse")
        chunks = closed_with(stack, track.chunks() if track.bare else (unit.data for unit in track.units()))
        decoded = closed_with(stack, decode(chunks, point, levels=True, threads=1, name=source.name))
        try:
            yield itertools.islice(analysed(decoded), frames)
        except (CorruptStreamError, UnsupportedStreamError) as error:
            raise type(error)(f"{source.name}: {error}") from error


def features_of(
    pictures: Iterable[AnalysedPicture], recipes: Sequence[FeatureRecipe], group: int
) -> Features:
    sets = {recipe.name: recipe.make() for recipe in recipes}
    rows: dict[str, list[NDArray[np.float64]]] = {name: [] for name in sets}
    for some in _groups(iter(pictures), group):
        for name, features in sets.items():
            with wrap_plugin_errors():
                rows[name].append(_checked(name, features.extract(some)))
    return {name: stacked(name, each) for name, each in rows.items()}


def stacked(name: str, rows: Sequence[NDArray[np.float64]]) -> NDArray[np.float64]:
    """Rows of the set `name`, or arrays of them, as one array."""
    if len(lengths := sorted({row.shape[-1] for row in rows})) > 1:
        raise InputError(
            f"the feature set {name} must always be equally long, not {lengths[0]} and {lengths[-1]}"
        )
    return np.vstack(rows)


def _groups(pictures: Iterator[AnalysedPicture], length: int) -> Iterator[tuple[AnalysedPicture, ...]]:
    least = 1
    while len(group := tuple(itertools.islice(pictures, length))) >= least:
        yield group
        least = (length + 1) // 2


def _checked(name: str, values: object) -> NDArray[np.float64]:
    try:
        row = np.array(values, np.float64).ravel()
    except (TypeError, ValueError):
        row = np.empty(0)
    if not row.size or not np.isfinite(row).all():
        raise InputError(f"`extract` of the feature set {name} must give one or more finite numbers")
    return row
