_target_: pipeline.methods.shortstep.ShortStep
# It takes about 25 sqrt(pairs) / beta iterations, so raise max_iter.
theta: 0.4  # the radius of the neighbourhood; the lectures take 0.1
beta: 0.4  # mu falls by the factor 1 - beta / sqrt(pairs); the lectures take 0.1
