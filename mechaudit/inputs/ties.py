from mechaudit.inputs.instance import by_score as by_score
from mechaudit.inputs.instance import refuse_idle_seed as refuse_idle_seed
from mechaudit.inputs.instance import strict_tiers as strict_tiers
