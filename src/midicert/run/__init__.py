"""From checks to verdicts and a report, with no pytest in it."""
