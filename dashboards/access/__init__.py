"""Who may use a server: the names it answers to, and logging in."""
