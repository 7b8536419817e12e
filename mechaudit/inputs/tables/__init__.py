"""From a CSV, TSV or xlsx table to a draft.

A table does not declare what it holds, and exports come with titles, timestamps and remarks. So the
reader gathers evidence and then decides, in this order:

    table          splits text or a sheet into rows, and trims titles and footers
    layouts        keeps a survey's answers, and finds the layout: agents' rows, edges or points
    columns        proposes the sets of columns that could hold preferences
    roles          picks one set, and the columns of names, sides and seats
    ranking_rows   makes the draft if cells hold choices:         ann, Maps, Bees
    matrices       makes it if they hold numbers for items:       ann, 2, 1
    points         makes it if they hold coordinates:             ann, 0.5, 1.5

Before the layout is sought, `constraint_columns` cuts out the columns that `--column` names.

All of them ask `cells` what a single cell or heading says. Most decisions look only at a sample of
the rows. Where the evidence fits two readings, the reader raises `AmbiguityError` with the option
for each.
"""
