"""The `aifa` command, a module for each subcommand. Internal."""
