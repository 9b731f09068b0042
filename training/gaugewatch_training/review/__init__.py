"""What a person does with verdicts: read the report, decide on faults, and correct drift."""
