"""What each feed holds, and the one reader that takes files and databases into the raw tables."""
