"""Many runs from one command. The driver plans and logs; workers, each in a process that may die, solve."""
