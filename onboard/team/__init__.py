"""One robot among peers. A robot with no [team] loads none of this."""
