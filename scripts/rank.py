from job import run_batch

from ptaselect.study.ranking import rank

run_batch(snakemake, "ranking", rank)
