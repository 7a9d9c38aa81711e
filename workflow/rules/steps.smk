# One rule for each row. A stage's files lie in the folder "<stage>s", and study/plan.py says what is in them.
# `local` jobs take seconds, which is not worth a place in a queue. `switches` choose the conda environment.
STEP_RULES = {
    "prepare": dict(stage="dataset", local=True),
    "simulate": dict(stage="simulation", switches=["simulator"]),
    "estimate": dict(stage="estimate", switches=["likelihood"]),
    "rank": dict(stage="ranking", varies=True),
    "rank_once": dict(stage="ranking", varies=False, local=True),
    "evaluate": dict(stage="evaluation", switches=["likelihood", "integrator"]),
    "read": dict(stage="release", local=True),
    "fit": dict(stage="fit"),
    "rank_release": dict(stage="order"),
    "measure": dict(stage="measurement"),
    "aggregate": dict(stage="study", local=True),
}
# tempo2 crashes now and then, on input that it takes at the next try.
RETRIES = {"simulate": 3} if SETTINGS["simulator"] == "libstempo" else {}

for name, row in STEP_RULES.items():
    stem = "studies/{step}" if row["stage"] == "study" else row["stage"] + "s/{step}/{batch}"

    rule:
        name:
            name
        input:
            step_inputs(row["stage"]),
        output:
            update(f"{ROOT}/{stem}.h5"),  # the job keeps its numbers if its inputs came out as before
        log:
            f"{ROOT}/logs/{stem}.log",
        wildcard_constraints:
            step=steps_pattern(row),
            batch=BATCH_PATTERN,
        priority: int(name in ("prepare", "read"))  # input files are read before anyone can edit them
        retries: RETRIES.get(name)
        localrule: row.get("local", False)
        conda:
            step_environment(row)
        threads: 1
        resources:
            mem_mb=step_resource(memory_mb, row["stage"]),
            runtime=step_resource(runtime_minutes, row["stage"]),
        params:
            step_params(row["stage"]),
        run:
            job = as_line(step_job(rule, wildcards), log, threads)
            shell(IN_CONDA) if uses_conda() else start(job)
