"""The operator's monthly reports, known by their titles and headings."""
