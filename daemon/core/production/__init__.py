"""Jobs on machines. Their trips are calls to the fleet."""
