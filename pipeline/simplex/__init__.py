"""What needs a basis of an LP: crossover, ranging and the search for a conflict. Its kernels load only when used."""
