"""A second stage for the workstation, which judges a whole record and so can look ahead."""
