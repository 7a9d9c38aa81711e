from job import run_batch

from ptaselect.study.dataset import prepare

run_batch(snakemake, "dataset", prepare)
