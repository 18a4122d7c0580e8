"""What alarms find and cost, at one threshold and at all of them."""
