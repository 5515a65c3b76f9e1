_target_: portfolio.Portfolio
assets: 500  # how many there are to choose from
factors: 10  # of the risk model
aversion: 2  # the weight of risk against return
