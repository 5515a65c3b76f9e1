"""From the records of many runs to one page that says which solver is best."""
