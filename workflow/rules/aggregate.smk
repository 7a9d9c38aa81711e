rule aggregate:
    """Gather all batches of a study in one file."""
    input:
        study_batches,
        reason_to_gather,
    output:
        PLAN.study_file("{study}"),
    log:
        f"{ROOT}/logs/studies/{{study}}.log",
    localrule: True
    conda:
        environment()
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        parameters=study_parameters,
        places=study_places,
    script:
        "../../scripts/aggregate.py"
