"""The server, its login and configuration, and the budget that visitors share."""
