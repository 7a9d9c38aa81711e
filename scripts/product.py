from job import running

from ptaselect.paper.writing import make

with running(snakemake):
    studies = dict(zip(snakemake.params.names, snakemake.input.studies, strict=True))
    make(snakemake.params.function, studies, snakemake.params.by_name, snakemake.output)
