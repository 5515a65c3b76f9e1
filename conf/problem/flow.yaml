_target_: problems.flow.Flow
nodes: 10000  # one equality row each
arcs: null  # one variable each, and at least as many as nodes; null is 8 per node
cost: linear  # linear or quadratic
