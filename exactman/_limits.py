"""The most that each search may be asked for. A scan refuses more before it starts."""

MAX_ITINERARY = 9000
MAX_ITINERARY_WITH_PARAMETERS = 1000  # over a range, or when solving for a parameter
MAX_CELLS = 10**7
MAX_BOXES = 10**6
