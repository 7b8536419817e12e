"""The command line. Each command turns flags into settings, calls `api`, and prints the result.

    main          the entry point, and the exit code of whatever goes wrong
    audits        the commands that give verdicts
    allocations   the commands that make, judge and measure allocations
    options       flags from the declared options, and the checks on files that they name
    output        standard output, standard error and the progress bar
    supervision   the child process in which a command runs

A command imports what it runs inside its function. So `--help` loads no search, and no command
loads what only another needs. To add one, write `NAME_command` and name it in `main.COMMANDS`.
"""
