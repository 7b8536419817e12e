from mechaudit.inputs.draft import Roster as Roster
from mechaudit.inputs.draft import fold as fold
from mechaudit.inputs.draft import ignored as ignored
from mechaudit.inputs.draft import shown as shown
