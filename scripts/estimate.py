from job import run_batch

from ptaselect.study.ratios import estimate

run_batch(snakemake, "estimate", estimate)
