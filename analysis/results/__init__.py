"""What one run or log gives: its facts, the ranking, both in words, and the files."""
