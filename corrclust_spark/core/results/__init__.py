"""What a run tells its caller, and what it stores."""
