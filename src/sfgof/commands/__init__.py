"""The subcommands of `sfgof`."""
