from mechaudit.inputs.outcome import Seat as Seat
from mechaudit.inputs.outcome import Sides as Sides
