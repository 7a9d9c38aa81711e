rule estimate:
    """Fit the background to the starting pulsars of each realization."""
    input:
        unpack(batch_inputs("estimate")),
    output:
        batch_file("estimate"),
    log:
        batch_log("estimate"),
    conda:
        environment("likelihood")
    threads: 1
    resources:
        mem_mb=batch_resource(memory_mb, "estimate"),
        runtime=batch_resource(runtime_minutes, "estimate"),
    params:
        parameters=batch_parameters("estimate"),
    script:
        "../../scripts/estimate.py"


rule rank:
    """Rank the pulsars by one method."""
    input:
        unpack(batch_inputs("ranking")),
    output:
        batch_file("ranking"),
    log:
        batch_log("ranking"),
    wildcard_constraints:
        step=steps_pattern("ranking", varies=True),
    conda:
        environment()
    threads: 1
    resources:
        mem_mb=batch_resource(memory_mb, "ranking"),
        runtime=batch_resource(runtime_minutes, "ranking"),
    params:
        parameters=batch_parameters("ranking"),
    script:
        "../../scripts/rank.py"


# A ranking that serves every realization takes seconds, which is not worth a place in a queue.
use rule rank as rank_once with:
    wildcard_constraints:
        step=steps_pattern("ranking", varies=False),


localrules:
    rank_once,
