"""The rule that people move toward their sources: DeGroot, Friedkin-Johnsen, bounded confidence."""
