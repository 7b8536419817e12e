from mechaudit.inputs.files import require_writable as require_writable
from mechaudit.inputs.files import write_json as write_json
from mechaudit.inputs.files import write_text as write_text
