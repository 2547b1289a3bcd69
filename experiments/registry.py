"""What `svcwm reproduce` can run.

Each item is a module with two functions, in the folder of its paper or in `studies`:

    measure(run: Run) -> dict                      plain figures, which go to <item>.json
    render(results: Results) -> Iterable[Block]    a `Headline`, then text, tables and plots, from that JSON

`results` holds what `measure` returned, by back end, for each back end that has a file in the output folder.
"""

from dataclasses import dataclass

BACKEND_NAMES = {"model": "built-in codec", "jsvm": "JSVM"}


@dataclass(frozen=True)
class Item:
    module: str
    title: str
    default: bool = False
    """Runs when no item is named."""
    backends: tuple[str, ...] = ("model", "jsvm")
    sequence: str | None = None
    """The only one that a default item reads. Without it, the item runs only when it is named."""
    takes_runs: bool = True
    """Whether `--runs` sets its number of keys."""


ITEMS = {
    "table1": Item("meerwald_uhl.table1", "Table 1: detection in decoded pictures", default=True),
    "table2": Item("meerwald_uhl.table2", "Table 2: detection in residual levels", default=True),
    "table3": Item("meerwald_uhl.table3", "Table 3: bit rate with a spatial layer", default=True),
    "table4": Item("meerwald_uhl.table4", "Table 4: bit rate with a quality layer", default=True),
    "table3_gop4": Item("meerwald_uhl.table3_gop4", "Table 3 with GOP 4", default=True),
    "table4_gop4": Item("meerwald_uhl.table4_gop4", "Table 4 with GOP 4", default=True),
    "figure3": Item(
        "meerwald_uhl.figure3",
        "Figure 3: the detector's response with and without the mark",
        default=True,
        sequence="foreman",
    ),
    "figure5": Item(
        "meerwald_uhl.figure5",
        "Figure 5: how the mark passes to the enhancement layer",
        default=True,
        sequence="foreman",
    ),
    "savings": Item("meerwald_uhl.savings", "When compensation saves bits"),
    "table2_source": Item("meerwald_uhl.table2_source", "Table 2 from exact and from compressed sources"),
    "leaderboard": Item("studies.leaderboard.h264", "The leaderboard", backends=("model",)),
    "leaderboard-svc": Item(
        "studies.leaderboard.svc", "The leaderboard of the built-in codec", backends=("model",)
    ),
    "rivagan": Item("studies.rivagan", "Beside RivaGAN, a neural mark", backends=("model",)),
    "videoseal": Item(
        "studies.videoseal", "Beside VideoSeal's published figures", backends=("model",), takes_runs=False
    ),
    "points": Item("studies.points", "Detection at every operating point"),
    "informed": Item("studies.informed", "The informed mark: cost and robustness"),
    "reposts": Item(
        "studies.reposts", "The default mark in edited and re-encoded copies", backends=("model",)
    ),
    "visibility": Item(
        "studies.visibility", "The visibility of the informed mark", backends=("model",), takes_runs=False
    ),
    "security": Item(
        "studies.security", "Attacks on the informed mark", backends=("model",), takes_runs=False
    ),
    "stdm": Item(
        "studies.stdm", "The stdm mark, and naming two colluders", backends=("model",), takes_runs=False
    ),
    "fingerprint": Item(
        "studies.fingerprint", "Tracing a leak to its recipient", backends=("model",), takes_runs=False
    ),
    "false-alarms": Item("studies.false_alarms", "False alarms over wrong keys", backends=("model",)),
    "winkler": Item(
        "winkler.findings",
        "Winkler et al.: noise and flicker of five strategies",
        backends=("model",),
        takes_runs=False,
    ),
    "del-colle": Item(
        "del_colle.findings", "Del Colle and Gómez: IADWT against IADWT-T", backends=("model",)
    ),
    "al-rawi": Item(
        "al_rawi.findings",
        "Al-Rawi et al.: quality from a fragile mark",
        backends=("model",),
        takes_runs=False,
    ),
    "monitor": Item(
        "studies.monitor",
        "The monitor's estimate against the true PSNR",
        backends=("model",),
        takes_runs=False,
    ),
    "schemes": Item("studies.schemes", "All strategies at equal PSNR", backends=("model",)),
    "scenarios": Item(
        "studies.scenarios", "Pre-encoding, in-loop and compressed-domain embedding", backends=("model",)
    ),
    "block-energy": Item(
        "studies.block_energy", "A logo in the energy of blocks: BER and NC", backends=("model",)
    ),
    "detectors": Item("studies.detectors", "Detectors side by side", backends=("model",)),
    "steganalysis": Item(
        "studies.steganalysis", "Steganalysis: P_E against the payload", backends=("model",), takes_runs=False
    ),
}
