"""From files and Python data to a validated `Instance`.

Every input takes the same three steps: it is parsed, it becomes a draft, and the draft is built.

    a path --files--> bytes, text --+-- tables/      CSV, TSV, xlsx                --+
                                    +-- formats      PrefLib, Glasgow, TSPLIB, DL  --+--> Draft
                                    +-- python_data  JSON                          --+
    dicts, lists, arrays, graphs ------ python_data, python_shapes ------------------+

    Draft --validation, weights, constraints--> Instance --cross_checks--> warnings

A `Draft` (in `draft`) holds names, lists and numbers as they were written. An `Instance` (in
`instance`) holds them by index. Readers only make drafts, so a repeated name, a tie or a negative
weight is treated in one way whatever the format. `reading` drives the steps, and joins a second
file or a priority order to the draft before it is built.

Three rules hold throughout:

- Where two readings fit, neither is guessed. The reader raises `AmbiguityError`, and the user is
  shown what each reading gives and the flag that selects it (`options`).
- A fault is repaired only if a flag allows it, and the repair is named in the description.
- numpy, openpyxl and charset_normalizer are imported inside the functions that need them, since
  every command imports this package.

Two modules stand beside this path. `outcome` reads an allocation for an instance that is already
known, and `samplers` draws random instances.
"""
