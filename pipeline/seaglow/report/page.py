"""report.html: one page that needs no other file, no script and no network."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from seaglow.formats.layout import Layout
from seaglow.report.headline import correlator_figures, notes
from seaglow.report.sections import SECTIONS


def write_report(layout: Layout) -> None:
    """Write the report of a finished campaign, from its summary, products and example snapshot."""
    summary = layout.read_summary()
    sections = {title: blocks for title, make in SECTIONS.items() if (blocks := list(make(layout, summary)))}
    environment = Environment(
        loader=PackageLoader("seaglow.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html.jinja").render(
        summary=summary,
        error=correlator_figures(summary["correlator_error"]),
        notes=notes(summary),
        sections=sections,
    )
    # A file's name need not be valid UTF-8.
    layout.report.write(page.encode(errors="backslashreplace"))
