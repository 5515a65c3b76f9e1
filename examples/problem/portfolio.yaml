_target_: portfolio.Portfolio
assets: 500
factors: 10
aversion: 2  # to risk
