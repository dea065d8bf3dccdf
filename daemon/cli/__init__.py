"""The dispatchd command, one module per subcommand."""
