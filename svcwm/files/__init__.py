"""Files as users have them."""

# ruff: noqa: F401
from svcwm.files.as_json import to_json, write_json
from svcwm.files.names import STDIN, StrPath, check_distinct, check_readable, final_name, known_as
from svcwm.files.output import (
    Writeback,
    atomic_output,
    create_private,
    named_write_errors,
    open_output,
    remove_unfinished_outputs,
    write_bytes,
    write_text,
)
from svcwm.files.text import guess_encoding, read_text
