from mechaudit.inputs.constraints import instance_under as instance_under
from mechaudit.inputs.constraints import market_under as market_under
