_target_: limited_memory.LimitedMemory
base: block  # the built-in preconditioner that it improves
memory: 100  # directions that it keeps, at most
