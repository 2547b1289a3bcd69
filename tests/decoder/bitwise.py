"""Streams written bit by bit."""


def ue(value):
    return f"{value + 1:b}".zfill(2 * (value + 1).bit_length() - 1)


def nal(header, bits):
    bits += "1" + "0" * (7 - len(bits) % 8)
    return b"\0\0\1" + bytes([header]) + int(bits, 2).to_bytes(len(bits) // 8).replace(b"\0\0", b"\0\0\3")


def sps(columns, rows):
    """Baseline, with pictures shown in coding order."""
    return nal(0x67, f"{66:08b}{0:08b}{62:08b}11{ue(2)}{ue(1)}0{ue(columns - 1)}{ue(rows - 1)}1100")


def grey(columns, rows):
    """One picture of Intra16x16 macroblocks with DC prediction and no levels, in CAVLC without deblocking."""
    pps = nal(0x68, "1100111000111100")
    return sps(columns, rows) + pps + nal(0x65, f"1{ue(2)}100001001{ue(1)}" + f"{ue(3)}111" * columns * rows)
