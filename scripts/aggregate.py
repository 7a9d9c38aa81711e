import json

from job import running

from ptaselect.readers.result_files import Result, write_result
from ptaselect.study.aggregation import aggregate

with running(snakemake):
    parameters = json.loads(snakemake.params.parameters)
    write_result(
        snakemake.output[0], Result("study", parameters, aggregate(parameters, snakemake.params.places))
    )
