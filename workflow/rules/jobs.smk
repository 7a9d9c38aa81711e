# What a job reads, whether its result is outdated, and how it is started.

JOB_COMMAND = [str(project_root() / "scripts/job.py"), str(PACKAGE.parent)]
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
IN_CONDA = "printf '%s' {job:q} | python {JOB_COMMAND:q}"
IDLE = []


def planned(stage, step, batch=None):
    """A job's step, what it works on, and its file."""
    if stage == "study":
        study = PLAN.studies[step]
        return study, study.batch(range(study.parameters["realizations"])), study_file(step)
    found = PLAN.steps[stage, step]
    return found, found.batch(batch_range(batch)), f"{ROOT}/{stage}s/{step}/{batch}.h5"


@functools.cache
def is_outdated(stage, **wildcards):
    """By the file's own record, since Snakemake's may be deleted, or cut short by a kill."""
    step, batch, path = planned(stage, **wildcards)
    if stage != "study" and not Path(path).exists():
        return False
    changed = changes(path, batch, step.codes)
    if changed == {"code"} and not any(
        trigger.name == "PARAMS" for trigger in workflow.dag_settings.rerun_triggers
    ):
        warn_once("keeping results that other code made; leave out --rerun-triggers to remake them")
        return False
    return bool(changed)


@functools.cache
def warn_once(message):
    logger.warning(f"Warning: {message}")


@functools.cache
def newest_file():
    path = Path(".snakemake/code-or-content-changed")
    write_whole(path, os.urandom(8))
    return str(path)


def steps_pattern(row):
    """Where two rules share a stage, each takes the steps that vary as it says."""
    steps = (step for step in PLAN.steps.values() if step.stage == row["stage"])
    keys = (re.escape(step.key) for step in steps if step.own["varies"] == row["varies"])
    return ("|".join(keys) or "none") if "varies" in row else "[^/]+"


def step_inputs(stage):
    def inputs(wildcards):
        step, batch, _ = planned(stage, **wildcards)
        files = [file for files in batch.files.values() for file in files]
        if found := download_of(step.own.get("recipe", {})):
            files.append(str(found[1] / COMPLETE))
        return [*files, newest_file()] if not IS_JOB and is_outdated(stage, **wildcards) else files

    return inputs


def missing_files(wildcards):
    """Has a download run again if one of its files was deleted or changed."""
    release, folder = next(
        found
        for found in map(download_of, SETTINGS["datasets"].values())
        if found and found[0].name == wildcards.release
    )
    return [] if IS_JOB or not (folder / COMPLETE).exists() or is_whole(release, folder) else [newest_file()]


def step_params(stage):
    """Snakemake reruns a job when these change. JSON is sorted, so that the order of keys is no change."""

    def params(wildcards):
        step = planned(stage, **wildcards)[0]
        return json.dumps([step.code, step.parameters], sort_keys=True)

    return params


def step_resource(need, stage):
    def amount(wildcards, attempt):
        if stage == "study":
            return need(stage, {}, 0, Extent(), attempt)
        given = PLAN.steps[stage, wildcards.step].parameters
        extent = EXTENTS.get(given.get("dataset", given)["name"], Extent())
        return need(stage, given, len(batch_range(wildcards.batch)), extent, attempt)

    return amount


def remove_outdated_files():
    """Even studies that this run will not remake, so that no old figure lies among new ones."""
    outdated = {name for name in PLAN.studies if is_outdated("study", step=name)}
    products = [product for product in TARGETS["possible"] if outdated & product_studies(product).keys()]
    for file in [*product_files(*products), *map(study_file, outdated), *ROOT.rglob(".*.partial")]:
        Path(file).unlink(missing_ok=True)


def forced_names():
    """The rules and files that must be computed, though nothing that they are made from has changed."""
    given = workflow.dag_settings
    names = [*given.forcerun, *(given.targets if given.forcetargets else ())]
    return ["*"] if given.forceall else list(map(os.path.relpath, names))


def step_job(rule, wildcards):
    step, batch, output = planned(STEP_RULES[rule]["stage"], **wildcards)
    job = {key: getattr(step, key) for key in ("function", "stage", "code", "parameters")}
    job |= {"realizations": [batch.realizations.start, batch.realizations.stop], "files": batch.files}
    return job | {
        "kind": "step",
        "output": output,
        "forced": bool({"*", rule, output} & {*RUN.get("forced", "*")}),
    }


def product_sources(product):
    return product.function, "paper.writing:make"


def newest_source(product):
    """For when Snakemake has no record of the code's digest."""
    return lambda wildcards: str(max(source_files(*product_sources(product)), key=os.path.getmtime))


def as_line(job, log, threads):
    return json.dumps({**job, "log": log[0], "threads": threads})


def start(job):
    """Most jobs take less time than Python's imports, so a process that has done one stays for the next."""
    process = None
    with contextlib.suppress(IndexError):
        process = IDLE.pop()
    if process is None or process.poll() is not None:
        pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=os.environ | ONE_THREAD)
        process = HELD.enter_context(subprocess.Popen([sys.executable, *JOB_COMMAND], **pipes))
    print(job, file=process.stdin, flush=True)
    if not process.stdout.readline():
        raise WorkflowError(f"The job ended with status {process.wait()}.")
    IDLE.append(process)
