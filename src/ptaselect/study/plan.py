"""From a config to the steps that answer it."""

from pathlib import Path

from ptaselect.ranking.registry import METHODS
from ptaselect.study.config import Config
from ptaselect.study.dataset import file_digests, needs_timing, timing_digests
from ptaselect.study.environments import environment_digests
from ptaselect.study.sources import code_digest
from ptaselect.study.steps import Step
from ptaselect.study.study_file import MEASURED, RANDOM_SUBSETS, WHOLE_ARRAY, subset_sizes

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
    "release": "study.dataset:read",
    "fit": "study.measured:fit",
    "order": "study.measured:rank",
    "random_order": "study.measured:draw",
    "measurement": "study.measured:measure_subset",
    "whole_measurement": "study.measured:measure_all",
    "source_measurement": "study.measured:measure_sources",
    "measured_study": "study.aggregation:aggregate_measured",
}
#: The config's keys that a study's file records.
PHYSICS = ("seed", "background", "simulation", "analysis", "ranking", "simulator", "likelihood", "integrator")


class Plan:
    """The steps of every study of a checked config. Given another plan's `digests`, it hashes no file."""

    def __init__(self, config: Config, digests: Config | None = None, conda: bool = False) -> None:
        self.config, self.digests, self.conda = config, digests or {}, conda
        self.root = Path("results") / config["name"]
        self.steps: dict[tuple[str, str], Step] = {}
        self.studies = {name: self._study(name, study) for name, study in config["studies"].items()}
        # Later steps were made last. A finished batch may reach beyond its study, and its inputs must too.
        for step in reversed(self.steps.values()):
            for needed in step.needs.values():
                needed.ask(step.batches[-1].stop if step.batches else 0, step.batch_size)

    def _study(self, name: str, study: Config) -> Step:
        is_measured = study["statistic"] == MEASURED
        places = self._measured(study) if is_measured else self._simulated(study)
        is_native = all(self.config[key] == "native" for key in ("simulator", "likelihood", "integrator"))
        batch_size = study["batch_size"] * (self.config["batch_scale"] if is_native else 1)
        for step in places.values():
            step.ask(study["realizations"], batch_size)
        own = {key: value for key, value in study.items() if key != "batch_size"} | self._pick(*PHYSICS)
        if release := self.config["datasets"][study["dataset"]].get("release"):
            own["release"] = release
        return Step(
            self.root, "study", name, own, places, *self._code("measured_study" if is_measured else "study")
        )

    def _simulated(self, study: Config) -> dict[str, Step]:
        """The study's steps, by their places in its file."""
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
        return places

    def _measured(self, study: Config) -> dict[str, Step]:
        """Likewise for real residuals. Each subset is a step, so that another size costs one more job."""
        name, fit, ranking = study["dataset"], study["fit"], self.config["ranking"]
        choice = self.config["datasets"][name].get("red_noise")
        common = {
            "red_noise": choice if choice in ("total", "intrinsic") else "fit",
            "fixed": {key: fit[key] for key in ("log10_A", "gamma") if fit.get(key) is not None},
            "free": sorted(fit.get("free") or (), reverse=True),  # in the order of `ptaselect fit`
            "n_common": self.config["analysis"]["n_frequencies"],
        }
        needs = {"dataset": self._step("release", name, self._source(name), False)}

        def step(kind: str, label: str, own: Config, **more: Step) -> Step:
            stage = kind.rpartition("_")[2]
            return self._step(stage, f"{name}.{label}", common | own, False, kind, **needs, **more)

        places = {"pulsars": needs["dataset"]}
        if common["red_noise"] == "fit":
            places["fit"] = needs["fit"] = step("fit", WHOLE_ARRAY, {})
        places[WHOLE_ARRAY] = step("whole_measurement", WHOLE_ARRAY, {})
        if sources := study.get("sources"):
            places["sources"] = step("source_measurement", "sources", {"sources": sources})
        for method in study["methods"] + study["baselines"]:
            own = {"method": method, "start": [] if method in study["baselines"] else study["start"]}
            own |= {"sources": sources} if sources and "sources" in METHODS[method].reads else {}
            order = places[f"rankings/{method}"] = step("order", method, own | ranking)
            for size in study["sizes"]:
                places[f"subsets/{method}/{size}"] = step(
                    "measurement", f"{method}.{size}", {"size": size}, order=order
                )
        if count := study["random_subsets"]:
            own = {"count": count, "largest": study["sizes"][-1], "snr_integral": ranking["snr_integral"]}
            order = places[RANDOM_SUBSETS] = step("random_order", RANDOM_SUBSETS, own)
            for index in range(count):
                label = f"{RANDOM_SUBSETS}.{index}"
                places[f"subsets/{RANDOM_SUBSETS}/{index}"] = step(
                    "measurement", label, {"index": index}, order=order
                )
        return places

    def _step(
        self, stage: str, label: str, own: Config, varies: bool = True, kind: str = "", /, **needs: Step
    ) -> Step:
        """`varies` is False where one row serves every realization. `kind` names the function."""
        own = {"seed": self.config["seed"], "varies": varies, **own}
        step = Step(self.root, stage, label, own, needs, *self._code(kind or stage))
        return self.steps.setdefault((stage, step.key), step)

    def _code(self, kind: str) -> tuple[str, str]:
        if kind not in self.digests:
            self.digests[kind] = code_digest(FUNCTIONS[kind])
        return FUNCTIONS[kind], self.digests[kind]

    def _source(self, name: str) -> Config:
        recipe, key = self.config["datasets"][name], f"datasets.{name}"
        if key not in self.digests:
            self.digests[key] = {"sha256": file_digests(recipe)}
            digest = environment_digests if self.conda else timing_digests
            if needs_timing(recipe) and (timing := digest(recipe)):
                self.digests[key]["timing"] = timing
        return {"name": name, "recipe": recipe, **self.digests[key]}

    def _dataset(self, name: str) -> Step:
        own = self._source(name) | {"n_frequencies": self.config["analysis"]["n_frequencies"]}
        if _may_hold_background(own["recipe"]):
            own |= self._pick("background")
        return self._step("dataset", name, own, False)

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
        return self._step("evaluation", label, own, statistic != "cgw_shares", statistic, **needs)

    def _pick(self, *keys: str) -> Config:
        return {key: self.config[key] for key in keys}


def _may_hold_background(recipe: Config) -> bool:
    """Whether the stated red noise may be more than the pulsars' own. A table's is not, by default."""
    choice = recipe.get("red_noise")
    return choice == "total" or (choice is not False and recipe.get("inputs") is not None)
