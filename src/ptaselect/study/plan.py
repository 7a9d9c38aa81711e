"""From a config to the files that answer it.

A step's folder is named for a digest of all that its numbers depend on. Studies that need the same step share
it, a changed parameter leads to another folder, and so no stale file can be mixed in.
"""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ptaselect import __version__
from ptaselect.errors import InputError
from ptaselect.ranking.registry import METHODS
from ptaselect.readers.recipes import recipe_files
from ptaselect.study.batches import batch_name, batch_range, finished_batches, tile
from ptaselect.study.config import Config
from ptaselect.study.study_file import WHOLE_ARRAY, subset_sizes

#: The folder of each stage.
FOLDERS = {
    "dataset": "datasets",
    "simulation": "simulations",
    "estimate": "estimates",
    "ranking": "rankings",
    "evaluation": "evaluations",
}


@dataclass(eq=False)
class Step:
    """One computation, for as many realizations as any study wants of it."""

    root: Path
    stage: str
    label: str
    own: Config
    needs: dict[str, "Step"] = field(default_factory=dict)
    varies: bool = True  #: False where one row serves every realization
    count: int = 0
    batch_size: int = 1

    @cached_property
    def parameters(self) -> Config:
        return self.own | {name: step.parameters for name, step in self.needs.items()}

    @cached_property
    def key(self) -> str:
        text = json.dumps([__version__, self.stage, self.parameters], sort_keys=True)
        return f"{self.label}.{hashlib.sha256(text.encode()).hexdigest()[:12]}"

    @cached_property
    def batches(self) -> list[range]:
        """Valid once every study has asked for its realizations."""
        return tile(self.count, self.batch_size, finished_batches(self.folder))

    def files(self, realizations: range) -> list[str]:
        """The files that hold these realizations."""
        wanted = realizations if self.varies else range(1)
        overlapping = (b for b in self.batches if b.start < wanted.stop and wanted.start < b.stop)
        return [str(self.folder / f"{batch_name(batch)}.h5") for batch in overlapping]

    def ask(self, count: int, batch_size: int) -> None:
        """Cover at least `count` realizations. Whoever asks for the most sets the batch size."""
        count = count if self.varies else 1
        if count > self.count:
            self.count, self.batch_size = count, batch_size

    @property
    def folder(self) -> Path:
        return self.root / FOLDERS[self.stage] / self.key


class Plan:
    """The steps of every study of a checked config."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.root = Path("results") / config["name"]
        self.steps: dict[tuple[str, str], Step] = {}
        self._recipes: dict[str, Config] = {}
        self._studies = {name: self._study_steps(study) for name, study in config["studies"].items()}
        # Later steps were made last. A finished batch may reach beyond its study, and its inputs must too.
        for step in reversed(self.steps.values()):
            for needed in step.needs.values():
                needed.ask(step.batches[-1].stop if step.batches else 0, step.batch_size)

    def inputs(self, stage: str, key: str, batch: str) -> dict[str, list[str]]:
        """The files that one job reads, by their role.

        A finished batch asks for none that is gone, or Snakemake would redo it whenever that is remade.
        """
        step, realizations = self.steps[stage, key], batch_range(batch)
        is_finished = (step.folder / f"{batch}.h5").exists()
        return {
            name: [file for file in needed.files(realizations) if not is_finished or Path(file).exists()]
            for name, needed in step.needs.items()
        }

    def study_file(self, name: str) -> str:
        return str(self.root / "studies" / f"{name}.h5")

    def study_inputs(self, name: str) -> dict[str, list[str]]:
        """The files that a study gathers, by their place in its own file."""
        realizations = range(self.config["studies"][name]["realizations"])
        return {place: step.files(realizations) for place, step in self._studies[name].items()}

    def study_parameters(self, name: str) -> Config:
        """The study's keys, the config's physics, and the key of each step that it gathers."""
        study = {key: value for key, value in self.config["studies"][name].items() if key != "batch_size"}
        shared = (
            "seed",
            "background",
            "simulation",
            "analysis",
            "ranking",
            "simulator",
            "likelihood",
            "integrator",
        )
        steps = {place: step.key for place, step in self._studies[name].items()}
        return {**study, **{key: self.config[key] for key in shared}, "steps": steps}

    def _study_steps(self, study: Config) -> dict[str, Step]:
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
        return places

    def _step(self, stage: str, label: str, own: Config, varies: bool = True, **needs: Step) -> Step:
        step = Step(
            self.root, stage, label, {"seed": self.config["seed"], "varies": varies, **own}, needs, varies
        )
        return self.steps.setdefault((stage, step.key), step)

    def _dataset(self, name: str) -> Step:
        if name not in self._recipes:
            recipe = self.config["datasets"][name]
            try:
                digests = [_digest(path) for path in recipe_files(recipe)]
            except InputError as error:
                raise InputError(f"config: datasets.{name}: {error}") from error
            self._recipes[name] = {"name": name, "recipe": recipe, "sha256": digests}
        own = self._recipes[name] | {"n_frequencies": self.config["analysis"]["n_frequencies"]}
        return self._step("dataset", name, own, varies=False)

    def _simulation(self, study: Config, dataset: Step) -> Step:
        own = (
            self._pick("simulator", "background")
            | self.config["simulation"]
            | {"correlation": study["injection"]}
        )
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
        own = {"method": method, "start": start, "sizes": sizes, **self._pick("background")} | self.config[
            "ranking"
        ]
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

    def _pick(self, *keys: str) -> dict[str, Any]:
        return {key: self.config[key] for key in keys}


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from error
