usage:
  mandatory-flags:
    desc: The rules import the ptaselect package, so install it beside Snakemake first.
  software-stack-deployment:
    conda: true
    singularity: false
    singularity+conda: false
  report: true
