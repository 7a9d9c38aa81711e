rule prepare:
    """Read a dataset, and compress its noise onto the common frequencies."""
    output:
        batch_file("dataset"),
    log:
        batch_log("dataset"),
    localrule: True
    conda:
        environment()
    threads: 1
    resources:
        mem_mb=batch_resource(memory_mb, "dataset"),
        runtime=batch_resource(runtime_minutes, "dataset"),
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
    retries: TEMPO2_RETRIES if SETTINGS["simulator"] == "libstempo" else None
    conda:
        environment("simulator")
    threads: 1
    resources:
        mem_mb=batch_resource(memory_mb, "simulation"),
        runtime=batch_resource(runtime_minutes, "simulation"),
    params:
        parameters=batch_parameters("simulation"),
    script:
        "../../scripts/simulate.py"
