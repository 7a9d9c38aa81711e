"""`ptaselect cache`."""

import click

from ptaselect.store import cache as store


@click.command()
@click.option("--clear", is_flag=True, help="Empty it. Other files in its folder are left alone.")
def cache(clear: bool) -> None:
    """Show or empty the cache, which holds residuals, the results of their checks, and fits.

    PTASELECT_CACHE names its folder, or turns it off with the value "off". PTASELECT_CACHE_GB is its size
    limit. Any command that reads data skips it with --no-cache.
    """
    if (folder := store.cache_folder()) is None:
        click.echo("The cache is turned off.")
        return
    if clear:
        store.trim(folder, 0)
    sizes = [status.st_size for status in store.entries(folder).values()]
    click.echo(
        f"{click.format_filename(folder)}: {len(sizes):,} entries, {sum(sizes) / 1e6:,.1f} MB of at most "
        f"{store.size_limit() / 1e6:,.0f} MB"
    )
