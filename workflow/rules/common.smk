import os
import sys
import warnings

from ptaselect import backends
from ptaselect.errors import InputError
from ptaselect.io.bundled import PACKAGE
from ptaselect.study.batches import BATCH_PATTERN
from ptaselect.study.config import checked
from ptaselect.study.plan import FOLDERS, Plan
from ptaselect.study.preflight import check_studies

os.environ["PTASELECT_LIBRARY"] = str(PACKAGE.parent)


def uses_conda():
    return any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)


def planned():
    """The checked config and its plan. A fault ends the run with one line, before any job starts."""
    try:
        settings = checked(config)
        plan = Plan(settings)
        if workflow.is_main_process:
            if not uses_conda():
                backends.require(settings["simulator"], settings["likelihood"], settings["integrator"])
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_: logger.warning(f"Warning: {message}")
                check_studies(settings, settings["studies"])
    except InputError as error:
        sys.exit(f"Error: {error}")
    return settings, plan


SETTINGS, PLAN = planned()
ROOT = PLAN.root


wildcard_constraints:
    step=r"[^/]+",
    study=r"[^/]+",
    batch=BATCH_PATTERN,


def batch_file(stage):
    return f"{ROOT}/{FOLDERS[stage]}/{{step}}/{{batch}}.h5"


def batch_log(stage):
    return f"{ROOT}/logs/{FOLDERS[stage]}/{{step}}/{{batch}}.log"


def batch_inputs(stage):
    return lambda wildcards: PLAN.inputs(stage, wildcards.step, wildcards.batch)


def batch_parameters(stage):
    return lambda wildcards: PLAN.steps[stage, wildcards.step].parameters


def environment(*switches):
    """The conda environment of the first of these config switches that is not native."""
    chosen = (SETTINGS[switch] for switch in switches if SETTINGS[switch] != "native")
    return f"../../envs/{next(chosen, 'native')}.yaml"


def study_places(wildcards):
    return PLAN.study_inputs(wildcards.study)


def study_batches(wildcards):
    return [file for files in study_places(wildcards).values() for file in files]


def study_parameters(wildcards):
    return PLAN.study_parameters(wildcards.study)
