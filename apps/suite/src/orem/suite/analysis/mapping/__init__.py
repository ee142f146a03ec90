"""A file under the operator's own headings, read as one of our result tables."""
