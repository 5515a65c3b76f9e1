* A day in a bakery, made up as a first model: how many trays of each kind earn the most?
NAME bakery
OBJSENSE
    MAX
ROWS
 N profit
 L flour
 L butter
 L oven
 L labour
 G breakfast
COLUMNS
 bread      profit 14  flour  6
 bread      oven   3   labour 1
 rolls      profit 11  flour  3
 rolls      butter 1   oven   2
 rolls      labour 2   breakfast 1
 croissants profit 19  flour  2
 croissants butter 4   oven   2
 croissants labour 4   breakfast 1
 cakes      profit 24  flour  2
 cakes      butter 3   oven   5
 cakes      labour 3
RHS
 rhs flour 150  butter    60
 rhs oven  120  labour    80
 rhs breakfast 12
BOUNDS
 UP bound cakes 10
ENDATA
