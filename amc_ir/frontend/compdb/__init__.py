"""Reading a compile_commands.json."""
