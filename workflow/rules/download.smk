# The only rule that uses the network. It is local, as a cluster's nodes may have none.
# Its output is a mark, and not the release's files, which Snakemake would delete after a failure.
rule download:
    input:
        missing_files,
    output:
        f"{ROOT}/downloads/{{release}}/{COMPLETE}",
    log:
        f"{ROOT}/logs/downloads/{{release}}.log",
    localrule: True
    conda:
        environment()
    threads: 1
    resources:
        mem_mb=500,
        runtime=60,
    run:
        job = as_line(dict(kind="download", name=wildcards.release, outputs=list(output)), log, threads)
        shell(IN_CONDA) if uses_conda() else start(job)
