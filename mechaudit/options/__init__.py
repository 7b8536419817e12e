"""Every option, declared once as a field of a settings class.

The command line, the functions, plans, claims and `assert_truthful` all read these fields.
"""
