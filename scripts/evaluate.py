from job import run_batch

from ptaselect.study.evaluation import evaluate

run_batch(snakemake, "evaluation", evaluate)
