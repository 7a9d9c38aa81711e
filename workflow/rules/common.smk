import contextlib
import functools
import json
import os
import re
import sys
import warnings
from pathlib import Path

from ptaselect.study import backends
from ptaselect.errors import InputError
from ptaselect.readers.bundled import PACKAGE
from ptaselect.study import resuming
from ptaselect.study.batches import BATCH_PATTERN, batch_range
from ptaselect.study.config import checked
from ptaselect.study.plan import FOLDERS, Plan
from ptaselect.study.preflight import check_studies
from ptaselect.study.resources import Extent, memory_mb, runtime_minutes

# For scripts/job.py.
os.environ.update(PTASELECT_LIBRARY=str(PACKAGE.parent))

# tempo2 crashes now and then, on input that it takes at the next try.
TEMPO2_RETRIES = 3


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


def planned():
    """The checked config, its plan, and each dataset's size. A cluster job has no need of the sizes."""
    with reporting():
        settings = checked(config)
        plan = Plan(settings)
        if not workflow.is_main_process:
            return settings, plan, {}
        if not uses_conda():
            backends.require(settings["simulator"], settings["likelihood"], settings["integrator"])
        return settings, plan, check_studies(settings, settings["studies"])


SETTINGS, PLAN, EXTENTS = planned()
ROOT = PLAN.root
HELD = contextlib.ExitStack()


wildcard_constraints:
    step=r"[^/]+",
    study=r"[^/]+",
    batch=BATCH_PATTERN,


onstart:
    with reporting():
        HELD.callback(resuming.release, resuming.claim(ROOT))
        resuming.remove_partial_files(ROOT)
        remove_outdated_files()


onsuccess:
    HELD.close()


onerror:
    HELD.close()


def batch_file(stage):
    return f"{ROOT}/{FOLDERS[stage]}/{{step}}/{{batch}}.h5"


def batch_log(stage):
    return f"{ROOT}/logs/{FOLDERS[stage]}/{{step}}/{{batch}}.log"


def steps_pattern(stage, varies):
    keys = (step.key for step in PLAN.steps.values() if (step.stage, step.varies) == (stage, varies))
    return "|".join(map(re.escape, keys)) or "none"


def batch_inputs(stage):
    """A file's path says all that is in it, so its age says nothing."""
    return lambda wildcards: {
        role: ancient(files) for role, files in PLAN.inputs(stage, wildcards.step, wildcards.batch).items()
    }


def batch_parameters(stage):
    """As sorted JSON, so that the order of a config's keys is no change."""
    return lambda wildcards: json.dumps(PLAN.steps[stage, wildcards.step].parameters, sort_keys=True)


def batch_resource(need, stage):
    def amount(wildcards, attempt):
        parameters = PLAN.steps[stage, wildcards.step].parameters
        extent = EXTENTS.get(parameters.get("dataset", parameters)["name"], Extent())
        return need(stage, parameters, len(batch_range(wildcards.batch)), extent, attempt)

    return amount


def environment(*switches):
    """The conda environment of the first of these config switches that is not native."""
    chosen = (SETTINGS[switch] for switch in switches if SETTINGS[switch] != "native")
    return f"../../envs/{next(chosen, 'native')}.yaml"


def study_places(wildcards):
    return PLAN.study_inputs(wildcards.study)


def study_batches(wildcards):
    return [file for files in study_places(wildcards).values() for file in files]


def study_parameters(wildcards):
    return json.dumps(PLAN.study_parameters(wildcards.study), sort_keys=True)


@functools.cache
def is_current(study):
    return resuming.is_current(PLAN.study_file(study), PLAN.study_parameters(study))


@functools.cache
def new_file():
    path = Path(".snakemake/config-changed")
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(os.urandom(8))
    return str(path)


def reason_to_gather(wildcards):
    """An input newer than any result, unless the study's file is of this config.

    The file's own record decides. Snakemake's may be deleted or cut short, and the batches may be older
    than the file, where a parameter was changed back.
    """
    return [] if is_current(wildcards.study) else new_file()


def remove_outdated_files():
    """Even those that this run will not remake, so that no old figure lies among new ones."""
    outdated = {name for name in SETTINGS["studies"] if not is_current(name)}
    products = [product for product in TARGETS.possible if outdated & set(product_studies(product))]
    for file in [*product_files(*products), *map(PLAN.study_file, outdated)]:
        Path(file).unlink(missing_ok=True)
