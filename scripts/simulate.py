from job import run_batch

from ptaselect.study.simulation import simulate

run_batch(snakemake, "simulation", simulate)
