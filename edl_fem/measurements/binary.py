"""Tell the owner of a binary file which text export to make."""

from pathlib import Path

from edl_fem.errors import InputError

_EC_LAB = "an EC-Lab binary file", "In EC-Lab or BT-Lab, export it as text (.mpt)"
_NEWARE = "a Neware binary file", "In BTSDA, export its records as CSV"
_ARBIN = "an Arbin database", "Export the channel's data as CSV"
_WORKBOOK = "a spreadsheet", "Save the sheet that has the data as CSV"
_BY_START = {b"BIO-LOGIC MODULAR FILE": _EC_LAB, b"NEWARE": _NEWARE}
_BY_SUFFIX = {
    ".mpr": _EC_LAB,
    ".nda": _NEWARE,
    ".ndax": _NEWARE,
    ".res": _ARBIN,
    ".nox": ("an Autolab NOVA binary file", "In NOVA, export the data as ASCII"),
    ".bin": ("a binary file", "If it is from CH Instruments, convert it to text in their program"),
    ".xls": _WORKBOOK,
    ".xlsx": _WORKBOOK,
    ".ods": _WORKBOOK,
}
_CONTAINERS = {
    b"\xd0\xcf\x11\xe0": _WORKBOOK,
    b"PK\x03\x04": ("a spreadsheet or an archive", "Save its table as CSV, or unpack it"),
    b"\x1f\x8b": ("a compressed file", "Unpack it"),
    b"\x00\x01\x00\x00Standard ": _ARBIN,
}


def refuse_binary(path: Path) -> None:
    try:
        # What is taken from a pipe cannot be read again.
        if not path.is_file():
            return
        with path.open("rb") as stream:
            start = stream.read(4096)
    except (OSError, ValueError):
        return  # Reading it as text will name the cause.
    is_utf16 = (
        start[:2] in (b"\xff\xfe", b"\xfe\xff") or 0.4 < start.count(0) / max(len(start), 1) <= 0.5
    )
    known = [kind for mark, kind in _BY_START.items() if start.startswith(mark) and 0 in start]
    if 0 in start and not is_utf16 and path.suffix.lower() in _BY_SUFFIX:
        known.append(_BY_SUFFIX[path.suffix.lower()])
    known += [kind for mark, kind in _CONTAINERS.items() if start.startswith(mark)]
    if known:
        what, export = known[0]
        raise InputError(f"{path} is not a text file but {what}. {export}, and give that file.")
