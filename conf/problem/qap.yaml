_target_: problems.qap.QAP
n: 12  # facilities, and sites; there are about 2 n^3 rows and n^4 / 2 variables
