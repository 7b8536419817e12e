from mechaudit.inputs.files import decode as decode
from mechaudit.inputs.files import read_bytes as read_bytes
from mechaudit.inputs.files import read_text as read_text
