"""The sentences and charts of a report, made from the tables of the analyses."""
