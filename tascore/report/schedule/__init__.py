"""From a schedule, in whatever layout, to bookings."""
