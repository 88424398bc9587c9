"""Every trip of a service day: its energy, the fleet's demand, and better times."""
