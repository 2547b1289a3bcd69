"""`report.html`: one page that needs no other file and no network."""

import base64
import io
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from statistics import NormalDist, fmean

import jinja2
import numpy as np
from PIL import Image

from svcwm.evaluate.comparison import charts
from svcwm.evaluate.comparison.charts import Chart, Dot, Line
from svcwm.evaluate.comparison.results import Pictures, Record, mean_metrics
from svcwm.evaluate.metrics import METRICS

DIFFERENCE_GAIN = 8
ALL_ATTACKS = "all attacks"
_ROC_EXPONENTS = (-300, -100, -30, -12, -6, -3, -1, 0)
_LEVEL_NAMES = {"strength": "strength {:g}", "psnr": "PSNR {:g} dB", "psnr_loss": "PSNR loss {:g} dB"}


def render_report(results: Record, pictures: Pictures) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["fixed"] = _fixed
    return environment.get_template("report.html").render(
        results=results,
        options=results["options"],
        page=Page(results),
        galleries={clip: _gallery(by_strategy) for clip, by_strategy in pictures.items()},
        gain=DIFFERENCE_GAIN,
        metrics=METRICS,
        frame=charts,
    )


def _fixed(value: float, decimals: int, signed: bool = False) -> str:
    return f"{value:{'+' if signed else ''}z,.{decimals}f}".replace("-", "−")


class Page:
    """The figures of `results.json`, arranged as the page shows them. A setting is a QP and a level."""

    def __init__(self, results: Record) -> None:
        self._results, self._options = results, results["options"]
        self.series = {each["name"]: index for index, each in enumerate(self._options["strategies"])}
        self.settings = [(qp, level) for qp in self._options["qps"] for level in self._options["levels"]]
        # With one level the curves run along the QPs. They then show rate and quality themselves, not costs.
        self._along_qps = len(self._options["levels"]) == 1 < len(self._options["qps"])
        self.quality_metrics = [
            name for name in self._options["metrics"] if METRICS[name].higher_is_better is not None
        ]
        self.metric_labels = [METRICS[name].label for name in self.quality_metrics]
        self.roc_attacks = [ALL_ATTACKS, *self._options["attacks"]]
        exponent = math.log10(self._options["pf"])
        self.pf = charts.power_of_ten(int(exponent)) if exponent.is_integer() else f"{self._options['pf']:g}"

    def setting_name(self, setting: tuple[int, float]) -> str:
        return f"QP {setting[0]}, {_LEVEL_NAMES[self._options['level_kind']].format(setting[1])}"

    def rows(self, setting: tuple[int, float]) -> list[Record]:
        return [row for row in self._results["summary"] if (row["qp"], row["level"]) == setting]

    def trials(self, row: Record) -> list[Record]:
        same = ("strategy", "qp", "level")
        return [trial for trial in self._results["trials"] if all(trial[key] == row[key] for key in same)]

    def mean_strength(self, row: Record) -> float:
        return fmean(trial["strength"] or 1 for trial in self.trials(row))

    def off_target(self, row: Record) -> bool:
        return any(trial["on_target"] is False for trial in self.trials(row))

    def unmarked(self, qp: int) -> Record:
        records = [each for each in self._results["unmarked"] if each["qp"] == qp]
        return {"kbps": fmean(each["kbps"] for each in records), "metrics": mean_metrics(records)}

    def best(self, setting: tuple[int, float], metric: str) -> float | None:
        values = [row["metrics"][metric] for row in self.rows(setting)]
        return (max if METRICS[metric].higher_is_better else min)(values) if len(set(values)) > 1 else None

    def rate_chart(self, attack: int) -> Chart:
        if self._along_qps:
            return self._trade_off("bit rate", "Bit rate (kbit/s)", lambda row: row["kbps"], attack)
        return self._trade_off("bit rate", "Extra bit rate (%)", lambda row: row["extra_rate"], attack)

    def quality_chart(self, attack: int, name: str) -> Chart:
        metric = METRICS[name]
        if self._along_qps:
            return self._trade_off("quality", metric.label, lambda row: row["metrics"][name], attack)
        sign, change = (-1, "loss") if metric.higher_is_better else (1, "rise")
        plain = {qp: self.unmarked(qp)["metrics"][name] for qp in self._options["qps"]}
        label = f"{metric.label}: {change} from the unmarked clip"
        return self._trade_off(
            "quality", label, lambda row: sign * (row["metrics"][name] - plain[row["qp"]]), attack
        )

    def _trade_off(self, title: str, label: str, cost: Callable[[Record], float], attack: int) -> Chart:
        curves = defaultdict(list)
        for row in sorted(self._results["summary"], key=lambda row: (row["qp"], row["level"])):
            outcome = row["attacks"][attack]
            tip = (
                f"{row['strategy']}, {self.setting_name((row['qp'], row['level']))}: {cost(row):.4g}, "
                f"z = {outcome['z']:.1f}, detected in {outcome['detected']} of {row['trials']}"
            )
            dot = Dot(cost(row), outcome["z"], tip, outcome["detected"] == row["trials"])
            curves[row["strategy"], None if self._along_qps else row["qp"]].append(dot)
        dots = [dot for curve in curves.values() for dot in curve]
        x = charts.cost_axis(label, [dot.x for dot in dots])
        y = charts.log_axis("Detector response z", [1, 10, *(max(dot.y, 1) for dot in dots)])
        threshold = -NormalDist().inv_cdf(self._options["pf"])
        lines = [Line(self.series[strategy], curve) for (strategy, _), curve in curves.items()]
        guide = [(min(x.ticks), threshold), (max(x.ticks), threshold)]
        return Chart(f"Detection against {title}", x, y, lines, guide, f"one test at {self.pf}")

    def responses(self, row: Record, attack: str = ALL_ATTACKS) -> tuple[list[float], list[float]]:
        """log10 p for the right keys and for the wrong ones, each sorted."""
        outcomes = [
            each
            for trial in self.trials(row)
            for each in trial["attacks"]
            if attack in (ALL_ATTACKS, each["attack"])
        ]
        wrong = [value for each in outcomes for value in each["wrong_keys"]]
        return sorted(each["log10_p"] for each in outcomes), sorted(wrong)

    def false_alarms(self, row: Record, rate: float) -> int:
        return bisect_right(self.responses(row)[1], math.log10(rate))

    def stated_roc(self, setting: tuple[int, float], attack: str) -> Chart:
        lines = []
        for row in self.rows(setting):
            right = self.responses(row, attack)[0]
            corners = [(float(_ROC_EXPONENTS[0]), 0.0)]
            for count, value in enumerate(right):
                corners += [(value, count / len(right)), (value, (count + 1) / len(right))]
            # What lies beyond the axis is found at its very start.
            corners = corners[2 * bisect_right(right, _ROC_EXPONENTS[0]) :]
            lines.append(self._curve(row, [*corners, (0, 1)]))
        x = charts.exponent_axis("False-alarm rate that the detector states", _ROC_EXPONENTS)
        chosen = math.log10(self._options["pf"])
        return Chart(
            "ROC, by the stated rate",
            x,
            charts.share_axis("Marks detected"),
            lines,
            [(chosen, 0), (chosen, 1)],
        )

    def measured_roc(self, setting: tuple[int, float], attack: str) -> Chart:
        lines = []
        for row in self.rows(setting):
            right, wrong = self.responses(row, attack)
            corners = [
                (bisect_right(wrong, value) / len(wrong), bisect_right(right, value) / len(right))
                for value in sorted({*right, *wrong})
            ]
            lines.append(self._curve(row, [(0, 0), *corners]))
        x, y = charts.share_axis("Wrong keys accepted"), charts.share_axis("Marks detected")
        return Chart("ROC, measured with wrong keys", x, y, lines, [(0, 0), (1, 1)])

    def _curve(self, row: Record, corners: list[tuple[float, float]]) -> Line:
        return Line(
            self.series[row["strategy"]], [Dot(x, y, row["strategy"]) for x, y in corners], markers=False
        )


def _gallery(pictures: dict[str | None, str]) -> Record:
    def load(text: str) -> np.ndarray:
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(text))), np.int16)

    def address(samples: np.ndarray) -> str:
        file = io.BytesIO()
        Image.fromarray(np.clip(samples, 0, 255).astype(np.uint8)).save(
            file, "JPEG", quality=92, subsampling=0
        )
        return f"data:image/jpeg;base64,{base64.b64encode(file.getvalue()).decode()}"

    unmarked = load(pictures[None])
    marked = {name: load(text) for name, text in pictures.items() if name is not None}
    return {
        "unmarked": address(unmarked),
        "marked": {
            name: (address(samples), address(128 + DIFFERENCE_GAIN * (samples - unmarked)))
            for name, samples in marked.items()
        },
    }
