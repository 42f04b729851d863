"""Write small or large BioSemi files from integers."""

import numpy as np


def write_bdf(path, names, records, sfreq, declared=None):
    """``records`` is a sequence of one-second (channels, sfreq) arrays of 24-bit integers."""
    n = len(names)
    declared = len(records) if declared is None else declared
    fixed = [("", 160), ("01.01.20", 8), ("00.00.00", 8), (256 * (n + 1), 8), ("24BIT", 44)]
    fixed += [(declared, 8), (1, 8), (n, 4), *((name, 16) for name in names)]
    each = [("", 80), ("uV", 8), (-262144, 8), (262143, 8), (-8388608, 8), (8388607, 8), ("", 80)]
    each += [(sfreq, 8), ("", 32)]
    fields = fixed + [field for field in each for _ in names]
    with path.open("wb") as file:
        file.write(b"\xffBIOSEMI" + "".join(str(value).ljust(size) for value, size in fields).encode())
        previous = content = None
        for record in records:
            if record is not previous:
                content = np.ascontiguousarray(record, "<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
            previous = record
            file.write(content)
    return path
