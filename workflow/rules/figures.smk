# One rule for each figure, table and animation of paper/catalog.py, such as fig04 or table1.
for product in TARGETS.possible:

    rule:
        name:
            product.name
        input:
            studies=[PLAN.study_file(name) for name in product_studies(product)],
            sources=source_files(product.function),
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
            function=product.function,
            names=product_studies(product),
            by_name=product.by_name,
        script:
            "../../scripts/product.py"


rule paper:
    """The paper's 16 figures, its table and animations, and the comparison."""
    input:
        product_files(*TARGETS.groups["paper"]),


rule beyond:
    """The ranking by expected evidence, against the other methods."""
    input:
        product_files(*TARGETS.groups["beyond"]),
