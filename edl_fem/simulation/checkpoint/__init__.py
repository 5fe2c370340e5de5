"""What lets a run continue after it has stopped."""
