rule evaluate:
    """Weigh the evidence in one method's subsets, or in the whole array."""
    input:
        unpack(batch_inputs("evaluation")),
    output:
        batch_file("evaluation"),
    log:
        batch_log("evaluation"),
    conda:
        environment("likelihood", "integrator")
    threads: 1
    resources:
        mem_mb=1500,
        runtime=60,
    params:
        parameters=batch_parameters("evaluation"),
    script:
        "../../scripts/evaluate.py"
