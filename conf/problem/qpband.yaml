_target_: problems.qpband.QPBand
n: 50000  # variables; there are half as many rows
