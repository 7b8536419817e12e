"""`--priority` and the parameter `priority` are easily confused, so each error names the other."""

FOR_FLAG = (
    "--priority says how the right side ranks the left; to say who goes first in a rule such as "
    "sd, set its parameter, as in -p priority=2,0,1"
)
FOR_PARAMETER = (
    "the parameter priority lists who goes first in a rule such as sd; to say how the right side "
    "of a file ranks the left, use --priority with a column, file-order or lottery"
)
