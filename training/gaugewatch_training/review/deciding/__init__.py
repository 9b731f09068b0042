"""A local page in which a person decides on faults, and the labels that it keeps."""
