# One rule for each figure, table and animation of paper/catalog.py, such as fig04 or table1.
for product in TARGETS["possible"]:

    rule:
        name:
            product.name
        input:
            studies=list(product_studies(product).values()),
            source=newest_source(product),
        output:
            reported_files(product),
        log:
            f"{ROOT}/logs/products/{product.name}.log",
        localrule: True
        conda:
            environment()
        threads: 1
        resources:
            mem_mb=1000,
            runtime=10,
        params:
            job=dict(function=product.function, studies=product_studies(product), by_name=product.by_name),
            names=list(product_studies(product)),
            code=lambda wildcards, product=product: code_digest(*product_sources(product)),
        run:
            job = as_line(dict(params.job, kind="product", outputs=list(output)), log, threads)
            shell(IN_CONDA) if uses_conda() else start(job)


rule paper:
    """The paper's 16 figures, its table and animations, and the comparison."""
    input:
        product_files(*TARGETS["paper"]),


rule beyond:
    """The ranking by expected evidence, against the other methods."""
    input:
        product_files(*TARGETS["beyond"]),
