"""What several parts use to hold, let through, carry and weigh material."""
