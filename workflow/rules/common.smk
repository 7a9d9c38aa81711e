import contextlib
import functools
import json
import os
import re
import subprocess
import sys
import warnings
from pathlib import Path

from ptaselect.errors import InputError
from ptaselect.paper.targets import targets
from ptaselect.readers.bundled import PACKAGE
from ptaselect.store.public_releases import is_whole
from ptaselect.store.whole_files import write_whole
from ptaselect.study import backends
from ptaselect.study.batches import BATCH_PATTERN, batch_range
from ptaselect.study.config import checked
from ptaselect.study.dataset import download_of
from ptaselect.study.environments import environment_file, reading_environment
from ptaselect.study.lock import claimed
from ptaselect.study.notes import notes_in
from ptaselect.study.origins import changes
from ptaselect.study.plan import Plan
from ptaselect.study.preflight import check_studies
from ptaselect.study.public import COMPLETE, located
from ptaselect.study.resources import Extent, memory_mb, runtime_minutes
from ptaselect.study.sources import code_digest, source_files


@contextlib.contextmanager
def reporting():
    """A warning is one line. So is a fault, which ends the run."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: logger.warning(f"Warning: {message}")
            yield
    except (InputError, OSError) as error:
        sys.exit(f"Error: {error}")


def uses_conda():
    return any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)


# A cluster job reads this file too. It plans from what its run wrote down, so no later edit can reach it.
IS_JOB = bool(os.environ.setdefault("PTASELECT_RUN", ""))
with reporting():
    RUN = (
        json.loads(Path(os.environ["PTASELECT_RUN"]).read_bytes())
        if IS_JOB
        else {"config": located(checked(config))}
    )
    SETTINGS = RUN["config"]
    if not (IS_JOB or uses_conda()):
        backends.require(SETTINGS["simulator"], SETTINGS["likelihood"], SETTINGS["integrator"])
    EXTENTS = {} if IS_JOB else check_studies(SETTINGS, uses_conda())
    PLAN, TARGETS = Plan(SETTINGS, RUN.get("digests"), uses_conda()), targets(SETTINGS)
ROOT = PLAN.root
HELD = contextlib.ExitStack()
SLURM_REMEDIES = []
# Snakemake has imported each executor that is installed.
if "snakemake_executor_plugin_slurm" in sys.modules and not IS_JOB:
    from ptaselect.study.slurm import take_over

    SLURM_REMEDIES = take_over()


envvars:
    "PTASELECT_RUN",


onstart:
    # With a limit on the rate of jobs, each one that ends leaves Snakemake a timer that wakes it every second.
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None
    with reporting():
        HELD.enter_context(claimed(ROOT))
        remove_outdated_files()
        RUN.update(digests=PLAN.digests, forced=forced_names())
        write_whole(ROOT / ".run.json", json.dumps(RUN).encode())
        os.environ["PTASELECT_RUN"] = str(ROOT / ".run.json")


onsuccess:
    show_notes()
    HELD.close()


onerror:
    HELD.close()
    if SLURM_REMEDIES:
        sys.exit("\n".join(f"Error: {line}" for line in dict.fromkeys(SLURM_REMEDIES)))


def show_notes():
    """What the finished studies say of their numbers. Those of one dataset often say the same."""
    finished = (name for name in PLAN.studies if Path(study_file(name)).exists())
    lines = {}
    for name in finished:
        with contextlib.suppress(InputError):  # a damaged file that this run did not need
            for note in notes_in([study_file(name)]):
                lines.setdefault((SETTINGS["studies"][name]["dataset"], note), []).append(name)
    for (_, note), names in lines.items():
        logger.warning(f"{', '.join(names)}: {note}")


def environment(*switches):
    """The conda environment of the first of these config switches that is not native."""
    chosen = (SETTINGS[switch] for switch in switches if SETTINGS[switch] != "native")
    return str(environment_file(next(chosen, "native")))


def step_environment(row):
    """Datasets may differ in their timing package, so a rule that reads them chooses for each."""
    if row["stage"] not in ("dataset", "release"):
        return environment(*row.get("switches", ()))
    return lambda wildcards: str(
        environment_file(reading_environment(PLAN.steps[row["stage"], wildcards.step].own))
    )


def study_file(name):
    return f"{ROOT}/studies/{name}.h5"


def product_files(*products):
    return [f"{ROOT}/{product.stem}{suffix}" for product in products for suffix in product.suffixes]


def product_studies(product):
    return {need.study: study_file(need.study) for need in product.needs}


def reported_files(product):
    """All of a product's files. The first is marked for the report."""
    first, *others = product_files(product)
    caption, labels = f"../report/{product.caption}.rst", {"result": product.stem.rpartition("/")[2]}
    return [report(first, caption=caption, category=product.category, labels=labels), *others]
