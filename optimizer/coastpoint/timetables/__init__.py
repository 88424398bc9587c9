"""Timetables: moving time among legs, and the trips of a whole network."""
