"""The subcommands of ``dikin``.

Each has a module with `add_arguments(parser)`, and with `run(arguments)`, which returns the exit
code. That module's docstring is the subcommand's help text.
"""
