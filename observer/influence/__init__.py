"""What a network implies: walks and paths, attribution, and what-if questions."""
