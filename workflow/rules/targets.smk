from ptaselect.paper.sources import source_files
from ptaselect.paper.targets import targets

with reporting():
    TARGETS = targets(SETTINGS)


def product_files(*products):
    return [f"{ROOT}/{product.stem}{suffix}" for product in products for suffix in product.suffixes]


def product_studies(product):
    return list(dict.fromkeys(need.study for need in product.needs))


def reported_files(product):
    """All of a product's files. The first is marked for the report."""
    first, *others = product_files(product)
    caption, labels = f"../report/{product.caption}.rst", {"result": product.stem.rpartition("/")[2]}
    return [report(first, caption=caption, category=product.category, labels=labels), *others]
