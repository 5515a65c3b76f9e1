"""The real-valued problems of Sparco (van den Berg, Friedlander et al., ACM TOMS 35, 2009)."""
