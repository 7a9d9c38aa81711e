"""From a config to the files that answer it.

A step's folder is named for a digest of its parameters and input files. Studies that need the same step share
it, and a changed parameter leads to another folder. Changed code leads to the same one.
"""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ptaselect import __version__
from ptaselect.ranking.registry import METHODS
from ptaselect.study.batch import Batch
from ptaselect.study.batches import batch_name, finished_batches, tile
from ptaselect.study.config import Config
from ptaselect.study.dataset import file_digests
from ptaselect.study.sources import code_digest
from ptaselect.study.study_file import WHOLE_ARRAY, subset_sizes

#: What computes each stage or statistic. It takes a Batch, and what its module imports is the step's code.
FUNCTIONS = {
    "dataset": "study.dataset:prepare",
    "simulation": "study.simulation:simulate",
    "estimate": "study.ratios:estimate",
    "ranking": "study.ranking:rank",
    "bayes_factor": "study.bayes:bayes_factor",
    "maximum_ratio": "study.ratios:maximum_ratio",
    "true_ratio": "study.ratios:true_ratio",
    "cgw_shares": "study.waves:cgw_shares",
    "cgw_coverage": "study.waves:cgw_coverage",
    "study": "study.aggregation:aggregate",
}
#: The config's keys that a study's file records.
PHYSICS = ("seed", "background", "simulation", "analysis", "ranking", "simulator", "likelihood", "integrator")


@dataclass(eq=False)
class Step:
    """One computation, for as many realizations as any study wants of it."""

    root: Path
    stage: str
    label: str
    own: Config
    needs: dict[str, "Step"]
    function: str
    code: str  #: the digest of its source files
    count: int = 0
    batch_size: int = 1

    @cached_property
    def parameters(self) -> Config:
        if self.stage == "study":
            return self.own | {"steps": {place: step.key for place, step in self.needs.items()}}
        return self.own | {name: step.parameters for name, step in self.needs.items()}

    @cached_property
    def codes(self) -> list[str]:
        """Its own code's digest, and those of all steps before it."""
        return sorted({self.code}.union(*(step.codes for step in self.needs.values())))

    @cached_property
    def key(self) -> str:
        text = json.dumps([__version__, self.stage, self.parameters], sort_keys=True)
        return f"{self.label}.{hashlib.sha256(text.encode()).hexdigest()[:12]}"

    @cached_property
    def batches(self) -> list[range]:
        """Valid once every study has asked for its realizations."""
        return tile(self.count, self.batch_size, finished_batches(self._folder))

    def files(self, realizations: range) -> list[str]:
        """The files that hold these realizations."""
        wanted = realizations if self.own["varies"] else range(1)
        overlapping = (b for b in self.batches if b.start < wanted.stop and wanted.start < b.stop)
        return [str(self._folder / f"{batch_name(batch)}.h5") for batch in overlapping]

    def batch(self, realizations: range) -> Batch:
        """What one job works on."""
        files = {role: step.files(realizations) for role, step in self.needs.items()}
        return Batch(self.parameters, realizations, files)

    def ask(self, count: int, batch_size: int) -> None:
        """Cover at least `count` realizations. Whoever asks for the most sets the batch size."""
        count = count if self.own["varies"] else 1
        if count > self.count:
            self.count, self.batch_size = count, batch_size

    @property
    def _folder(self) -> Path:
        return self.root / f"{self.stage}s" / self.key


class Plan:
    """The steps of every study of a checked config. Given another plan's `digests`, it hashes no file."""

    def __init__(self, config: Config, digests: Config | None = None) -> None:
        self.config, self.digests = config, digests or {}
        self.root = Path("results") / config["name"]
        self.steps: dict[tuple[str, str], Step] = {}
        self.studies = {name: self._study(name, study) for name, study in config["studies"].items()}
        # Later steps were made last. A finished batch may reach beyond its study, and its inputs must too.
        for step in reversed(self.steps.values()):
            for needed in step.needs.values():
                needed.ask(step.batches[-1].stop if step.batches else 0, step.batch_size)

    def _study(self, name: str, study: Config) -> Step:
        dataset = self._dataset(study["dataset"])
        places = {"pulsars": dataset}
        if study["rank_at"] == "estimate":
            places["estimate"] = self._estimate(study, dataset)
        for method in study["methods"] + study["baselines"]:
            ranking = places[f"rankings/{method}"] = self._ranking(study, dataset, method)
            if study["statistic"] not in ("none", "cgw_shares"):
                places[f"evaluations/{method}"] = self._evaluation(study, dataset, ranking)
        if study["statistic"] not in ("none", "cgw_coverage"):
            places[f"evaluations/{WHOLE_ARRAY}"] = self._evaluation(study, dataset, None)
        is_native = all(self.config[key] == "native" for key in ("simulator", "likelihood", "integrator"))
        batch_size = study["batch_size"] * (self.config["batch_scale"] if is_native else 1)
        for step in places.values():
            step.ask(study["realizations"], batch_size)
        own = {key: value for key, value in study.items() if key != "batch_size"} | self._pick(*PHYSICS)
        return Step(self.root, "study", name, own, places, *self._code("study"))

    def _step(self, stage: str, label: str, own: Config, varies: bool = True, **needs: Step) -> Step:
        """`varies` is False where one row serves every realization."""
        own = {"seed": self.config["seed"], "varies": varies, **own}
        step = Step(self.root, stage, label, own, needs, *self._code(own.get("statistic", stage)))
        return self.steps.setdefault((stage, step.key), step)

    def _code(self, kind: str) -> tuple[str, str]:
        if kind not in self.digests:
            self.digests[kind] = code_digest(FUNCTIONS[kind])
        return FUNCTIONS[kind], self.digests[kind]

    def _dataset(self, name: str) -> Step:
        recipe, key = self.config["datasets"][name], f"datasets.{name}"
        if key not in self.digests:
            self.digests[key] = file_digests(recipe)
        own = {"name": name, "recipe": recipe, "sha256": self.digests[key]}
        own["n_frequencies"] = self.config["analysis"]["n_frequencies"]
        return self._step("dataset", name, own, varies=False)

    def _simulation(self, study: Config, dataset: Step) -> Step:
        own = self._pick("simulator", "background") | self.config["simulation"]
        own["correlation"] = study["injection"]
        return self._step("simulation", f"{dataset.label}.{study['injection']}", own, dataset=dataset)

    def _estimate(self, study: Config, dataset: Step) -> Step:
        own = {"start": study["start"], "prior": self.config["analysis"]["prior"], **self._pick("likelihood")}
        simulation = self._simulation(study, dataset)
        return self._step("estimate", dataset.label, own, dataset=dataset, simulation=simulation)

    def _ranking(self, study: Config, dataset: Step, method: str) -> Step:
        is_baseline = method in study["baselines"]
        start, sizes = [] if is_baseline else study["start"], subset_sizes(study["sizes"])
        if sizes and METHODS[method].nested:
            sizes = sizes[-1:]
        own = {"method": method, "start": start, "sizes": sizes, **self._pick("background")}
        own |= self.config["ranking"]
        needs = {"dataset": dataset}
        if study["rank_at"] == "estimate" and not is_baseline:
            needs["estimate"] = self._estimate(study, dataset)
        varies = METHODS[method].is_random or start == "random" or "estimate" in needs
        return self._step("ranking", f"{dataset.label}.{method}", own, varies, **needs)

    def _evaluation(self, study: Config, dataset: Step, ranking: Step | None) -> Step:
        statistic, analysis = study["statistic"], self.config["analysis"]
        own = {
            "bayes_factor": {
                "prior": analysis["prior"],
                "tolerance": analysis["tolerance"],
                "forecast": study["forecast"],
                **self._pick("likelihood", "integrator", "background"),
            },
            "maximum_ratio": {"prior": analysis["prior"], **self._pick("likelihood")},
            "true_ratio": self._pick("likelihood", "background"),
            "cgw_shares": {"frequency": study["frequency"]},
            "cgw_coverage": {},
        }[statistic] | {"statistic": statistic, "sizes": subset_sizes(study["sizes"]) if ranking else None}
        needs = {"dataset": dataset} | ({"ranking": ranking} if ranking else {})
        if not statistic.startswith("cgw"):
            needs["simulation"] = self._simulation(study, dataset)
        label = f"{ranking.label if ranking else f'{dataset.label}.{WHOLE_ARRAY}'}.{statistic}"
        return self._step("evaluation", label, own, statistic != "cgw_shares", **needs)

    def _pick(self, *keys: str) -> Config:
        return {key: self.config[key] for key in keys}
