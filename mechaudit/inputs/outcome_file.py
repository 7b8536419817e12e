from mechaudit.inputs.outcome import read_outcome as read_outcome
