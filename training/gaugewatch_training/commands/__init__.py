"""The subcommands of `gaugewatch`. Each imports torch only when it needs it."""
