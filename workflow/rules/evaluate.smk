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
        mem_mb=batch_resource(memory_mb, "evaluation"),
        runtime=batch_resource(runtime_minutes, "evaluation"),
    params:
        parameters=batch_parameters("evaluation"),
    script:
        "../../scripts/evaluate.py"
