rule prepare:
    """Read a dataset, and compress its noise onto the common frequencies."""
    output:
        batch_file("dataset"),
    log:
        batch_log("dataset"),
    conda:
        environment()
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        parameters=batch_parameters("dataset"),
    script:
        "../../scripts/prepare.py"


rule simulate:
    """Simulate the residuals of a batch of realizations."""
    input:
        unpack(batch_inputs("simulation")),
    output:
        batch_file("simulation"),
    log:
        batch_log("simulation"),
    conda:
        environment("simulator")
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        parameters=batch_parameters("simulation"),
    script:
        "../../scripts/simulate.py"
