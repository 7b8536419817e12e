from mechaudit.inputs.files import is_path as is_path
