"""Collects samples, and writes them in Prometheus's text format."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate

from prometheus_client import CollectorRegistry, Metric, ProcessCollector, generate_latest

from daemon.core.effects import Sample
from daemon.service.catalogue import HELP, buckets

Labels = tuple[tuple[str, str], ...]
CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class _Histogram:
    def __init__(self, bounds: tuple[float, ...]) -> None:
        self.bounds = bounds
        self.counts = [0] * len(bounds)
        self.sum = 0.0


class Metrics:
    """Any name works; those in the catalogue also have a help text. For the event loop's thread only."""

    def __init__(self) -> None:
        self._counters: defaultdict[tuple[str, Labels], float] = defaultdict(float)
        self._gauges: dict[tuple[str, Labels], float] = {}
        self._histograms: dict[tuple[str, Labels], _Histogram] = {}
        self._process = ProcessCollector(registry=None)

    def add(self, sample: Sample) -> None:
        name, value, labels = sample
        if name.endswith("_total"):
            self._counters[name, labels] += value
            return
        if not (histogram := self._histograms.get((name, labels))):
            histogram = self._histograms[name, labels] = _Histogram(buckets(name))
        histogram.counts[bisect_left(histogram.bounds, value)] += 1
        histogram.sum += value

    def count(self, name: str, amount: float = 1.0, **labels: str) -> None:
        self._counters[name, tuple(labels.items())] += amount

    def observe(self, name: str, value: float, **labels: str) -> None:
        self.add(Sample(name, value, tuple(labels.items())))

    def set(self, name: str, value: float, **labels: str) -> None:
        self._gauges[name, tuple(labels.items())] = value

    def text(self, current: Iterable[Sample] = ()) -> bytes:
        """`current` are values read just now: gauges, or running totals if they are named so."""
        families = _Families()
        stored = [
            Sample(name, value, labels) for (name, labels), value in (self._counters | self._gauges).items()
        ]
        for name, value, labels in (*stored, *current):
            family = families.named(name, "counter" if name.endswith("_total") else "gauge")
            family.add_sample(f"dispatchd_{name}", dict(labels), value)
        for (name, labels), histogram in self._histograms.items():
            family = families.named(name, "histogram")
            for bound, count in zip(histogram.bounds, accumulate(histogram.counts), strict=True):
                edge = "+Inf" if bound == math.inf else str(float(bound))
                family.add_sample(f"{family.name}_bucket", dict(labels, le=edge), count)
            family.add_sample(f"{family.name}_count", dict(labels), sum(histogram.counts))
            family.add_sample(f"{family.name}_sum", dict(labels), histogram.sum)
        registry = CollectorRegistry()
        registry.register(families)
        registry.register(self._process)
        return generate_latest(registry)


class _Families:
    def __init__(self) -> None:
        self._families: dict[str, Metric] = {}

    def named(self, name: str, kind: str) -> Metric:
        if name not in self._families:
            text = HELP.get(name, name.replace("_", " ").capitalize() + ".")
            self._families[name] = Metric(f"dispatchd_{name.removesuffix('_total')}", text, kind)
        return self._families[name]

    def collect(self) -> list[Metric]:
        return [family for _, family in sorted(self._families.items())]
