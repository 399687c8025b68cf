"""From files and settings to a document of the right shape."""
