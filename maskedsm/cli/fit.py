"""``maskedsm fit``: from a file to the analysis."""

from __future__ import annotations

import argparse
import json
import sys
import textwrap
from pathlib import PurePath
from typing import TextIO

from .loading import Loaded, load
from .output import CommandError, check_destination, complain, say, with_flags, write_whole


def run(options: argparse.Namespace) -> int:
    """Read, fit and print."""
    if options.report is not None:
        check_destination(options.report, options.file)
        if PurePath(options.report).suffix.lower() not in ("", ".html", ".htm"):
            raise CommandError(
                f"the report is a web page, so its name must end in .html, unlike "
                f"'{options.report}'. For a PDF, print the page from a browser."
            )
    loaded = load(options)
    _describe(loaded, sys.stderr if options.json else sys.stdout)
    # Imported only now, so that a mistake in the file is reported without waiting for statsmodels.
    from .analysis import analyse, gathered
    from .report import render

    dataset = loaded.dataset
    analysis = analyse(dataset, options)
    messages = [*map(with_flags, loaded.warnings), *analysis.warnings]
    with gathered(messages):
        # First, so that a reader who stops early, as `head` does, does not cost the report.
        if options.report is not None:
            write_whole(options.report, render(loaded, analysis, messages))
        if options.json:
            numbers = analysis.as_dict()
        else:
            for summary in analysis.summaries().values():
                say(f"\n{summary}")
    messages = list(dict.fromkeys(messages))
    for message in messages:
        complain(message, "warning")
    if options.report is not None:
        say(f"Wrote the report to {options.report}.", sys.stderr)
    if options.json:
        output = {**numbers, "components": list(dataset.records.names), "warnings": messages}
        say(json.dumps(output, indent=2, allow_nan=False))
    return 0 if analysis.results.converged else 1


def _describe(loaded: Loaded, stream: TextIO) -> None:
    say(f"Read {loaded.name}", stream)
    for heading, text in loaded.account.items():
        lines = textwrap.wrap(text, 86, break_long_words=False, break_on_hyphens=False)
        say(f"  {heading + ':':12}" + f"\n{'':14}".join(lines), stream)
