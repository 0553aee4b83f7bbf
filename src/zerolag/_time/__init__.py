"""All that is known of clocks: their names, finding them, their rates, and calendars."""
