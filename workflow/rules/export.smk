rule export:
    input:
        unpack(export_inputs),
    output:
        export_file("{study}"),
    log:
        f"{ROOT}/logs/exports/{{study}}.log",
    wildcard_constraints:
        study="|".join(map(re.escape, EXPORTS)) or "(?!)",
    localrule: True  # like `read`, it may need a timing package and its clock files
    conda:
        export_environment
    threads: 1
    resources:
        mem_mb=export_resource(memory_mb),
        runtime=export_resource(runtime_minutes),
    params:
        job=export_job,
    run:
        job = as_line(export_work(params, output), log, threads)
        shell(IN_CONDA) if uses_conda() else start(job)
