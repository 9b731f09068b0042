"""The Python API, which `import gaugewatch` offers."""
